"""The chance of passing both stages of a two-stage study. docs/two-stage.md has the model.

The stages' statistics Z1 and Z2 are independent and normal. A marker passes if |Z1| exceeds one threshold and the
joint statistic |w1·Z1 + w2·Z2| exceeds another. Z1 and the joint statistic are bivariate normal, so in the plane of
two standard normal variables the chance is that of four orthants, each bounded by two of four straight edges.

The line from the origin to an orthant's corner cuts it into two wedges, one for each edge. The symbols are:

    φ, Q    the standard normal density and upper tail
    h       the signed distance of an edge from the origin
    g       the signed distance along that edge, from its nearest point to the corner
    W(h, g) the wedge's chance, h φ(h) ∫ φ(y) / (h² + y²) dy over y > g

Wedges stay smooth when the two statistics are almost perfectly correlated. Symmetries reduce each to one with
0 ≤ h ≤ g. One that is far from the origin is integrated outwards by Gauss-Laguerre, and keeps its relative accuracy.
A near one is Owen's T function by Gauss-Legendre. Wedges are sorted by kind first, so that both loops vectorise.
"""

from libc.math cimport M_PI, NAN, copysign, fabs, isnan, log, sqrt

from ..cpu cimport level
from ..simd cimport gp_exp, gp_tail

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(joint_chance)
    GP_VARIANTS(stage_statistic)
    """
    void joint_chance_at(int level, void* task) noexcept nogil
    void stage_statistic_at(int level, void* task) noexcept nogil

cdef enum:
    BLOCK = 64  # rows that are worked on side by side, in arrays on the stack
    EDGES = 4  # 0 and 1 bound stage 1's statistic above and below; 2 and 3 bound the joint statistic
    WEDGES = 8  # each edge has one against each edge of the other statistic
    MOST_WEDGES = WEDGES * BLOCK
    # With these, power is within 1e-7 of adaptive quadrature; see docs/accuracy.md.
    NEAR_NODES = 10
    FAR_NODES = 10
    MAX_STEPS = 200  # more than bisection alone would need

cdef const double FAR = 4.0  # a wedge is far if g exceeds this; the integrand is then smooth enough for Gauss-Laguerre
cdef const double NEGLIGIBLE = 56.0  # in squared distance beyond the nearest orthant: a factor of 1e-12
cdef const double LEAST_DISTANCE = 1e-100  # an edge is moved this far off the origin, so that a corner has a direction
cdef const double OUT_OF_REACH = 1e300

# The search for a threshold ends at this relative error in the chance, or when its bracket is down to rounding.
cdef const double CHANCE_TOLERANCE = 1e-11
cdef const double RELATIVE_BRACKET = 1e-14
cdef const double ABSOLUTE_BRACKET = 1e-20

cdef double NEAR_NODE_SQUARED[NEAR_NODES]
cdef double NEAR_WEIGHT[NEAR_NODES]
_nodes, _weights = np.polynomial.legendre.leggauss(2 * NEAR_NODES)
NEAR_NODE_SQUARED = _nodes[NEAR_NODES:] ** 2  # the integrand is even, so half of the nodes serve
NEAR_WEIGHT = _weights[NEAR_NODES:]

cdef double FAR_NODE[FAR_NODES]
cdef double FAR_WEIGHT[FAR_NODES]
_nodes, _weights = np.polynomial.laguerre.laggauss(FAR_NODES)
FAR_NODE = _nodes
FAR_WEIGHT = _weights

cdef struct JointTask:  # the arguments of `joint_power`
    Py_ssize_t size
    const double* mean1
    const double* sd1
    const double* mean2
    const double* sd2
    const double* weight1
    const double* weight2
    const double* threshold1
    const double* threshold
    double* out

cdef struct StageTask:  # the arguments of `stage`
    Py_ssize_t size
    const double* in_cases
    const double* in_controls
    const double* difference
    const double* cases
    const double* controls
    double* mean
    double* sd

cdef struct Orthants:  # of a block of rows
    double correlation[BLOCK]  # between stage 1's statistic and the joint one
    double per_sine[BLOCK]  # 1 / √(1 − correlation²)
    double h[EDGES][BLOCK]
    double tail[EDGES][BLOCK]  # Q(|h|)
    double g[WEDGES][BLOCK]
    double nearest[BLOCK]  # the squared distance from the origin to the nearest orthant
    double chance[BLOCK]  # so far

cdef struct Terms:  # a list of terms of one kind, each of which adds factor · value to its row's chance
    Py_ssize_t size
    double h[MOST_WEDGES]
    double g[MOST_WEDGES]
    double factor[MOST_WEDGES]
    double value[MOST_WEDGES]
    int row[MOST_WEDGES]


cdef inline void place_edges(const JointTask* t, Py_ssize_t start, Py_ssize_t size, Orthants* o) noexcept nogil:
    """Standardise the thresholds of `size` rows, from `start` on."""
    cdef Py_ssize_t i, row, edge
    cdef double from_stage1, from_stage2, per_joint_sd, joint_mean, h
    for i in range(size):
        row = start + i
        from_stage1 = t.weight1[row] * t.sd1[row]
        from_stage2 = t.weight2[row] * t.sd2[row]
        per_joint_sd = 1 / sqrt(from_stage1 * from_stage1 + from_stage2 * from_stage2)
        joint_mean = t.weight1[row] * t.mean1[row] + t.weight2[row] * t.mean2[row]
        o.correlation[i] = from_stage1 * per_joint_sd
        o.per_sine[i] = 1 / (from_stage2 * per_joint_sd)
        o.h[0][i] = (t.threshold1[row] - t.mean1[row]) / t.sd1[row]
        o.h[1][i] = (t.threshold1[row] + t.mean1[row]) / t.sd1[row]
        o.h[2][i] = (t.threshold[row] - joint_mean) * per_joint_sd
        o.h[3][i] = (t.threshold[row] + joint_mean) * per_joint_sd
        o.chance[i] = 0 * (o.h[0][i] + o.h[2][i])  # carries NaN through
        o.nearest[i] = OUT_OF_REACH
    for edge in range(EDGES):
        for i in range(size):
            h = o.h[edge][i]
            o.h[edge][i] = LEAST_DISTANCE if fabs(h) < LEAST_DISTANCE else h
            o.tail[edge][i] = gp_tail(fabs(h))


cdef inline Py_ssize_t own_edge(Py_ssize_t wedge) noexcept nogil:
    return wedge >> 1


cdef inline Py_ssize_t crossing_edge(Py_ssize_t wedge) noexcept nogil:
    """Return the other statistic's edge that makes this wedge's corner."""
    return (wedge & 1) + (2 if wedge < 4 else 0)


cdef inline void place_corners(Orthants* o, Py_ssize_t size) noexcept nogil:
    """Find each wedge's g and each row's nearest orthant, and add up the parts that need no integral."""
    cdef Py_ssize_t i, wedge, edge, other
    cdef double sign, h, g, distance
    cdef bint holds_origin
    for wedge in range(WEDGES):
        edge = own_edge(wedge)
        other = crossing_edge(wedge)
        sign = 1.0 if (edge & 1) == (other & 1) else -1.0  # of the correlation, as a lower edge faces the other way
        for i in range(size):
            h = o.h[edge][i]
            g = (o.h[other][i] - sign * o.correlation[i] * h) * o.per_sine[i]
            o.g[wedge][i] = g
            # An orthant that holds the foot of an edge's perpendicular reaches that near.
            distance = (h * h if h > 0 else 0.0) + (g * g if g > 0 else 0.0)
            holds_origin = (h < 0) & (o.h[other][i] < 0)
            distance = 0.0 if holds_origin else distance
            distance = OUT_OF_REACH if (h < 0) & (o.h[other][i] >= 0) else distance  # the other edge is the nearer
            o.nearest[i] = distance if distance < o.nearest[i] else o.nearest[i]
            # W(h, g < 0) = Q(h) − W(h, −g), and an orthant around the origin is 1 less its two wedges.
            o.chance[i] += (copysign(o.tail[edge][i], h) if g < 0 else 0.0) + (0.5 if holds_origin else 0.0)


cdef inline void append_term(Terms* terms, Py_ssize_t row, double h, double g, double factor) noexcept nogil:
    cdef Py_ssize_t last = terms.size
    terms.h[last] = h
    terms.g[last] = g
    terms.factor[last] = factor
    terms.row[last] = row
    terms.size = last + 1


cdef inline void sort_wedges(const Orthants* o, Py_ssize_t size, Terms* near, Terms* far,
                             Terms* quadrants) noexcept nogil:
    """List the wedges that are not negligible, each reduced to one with 0 ≤ h ≤ g."""
    cdef Py_ssize_t i, wedge, edge
    cdef double h, g, sign
    near.size = far.size = quadrants.size = 0
    for wedge in range(WEDGES):
        edge = own_edge(wedge)
        for i in range(size):
            h = o.h[edge][i]
            g = o.g[wedge][i]
            if not h * h + g * g < o.nearest[i] + NEGLIGIBLE:
                continue
            sign = copysign(1.0, h) * (-1.0 if g < 0 else 1.0)
            h = fabs(h)
            g = fabs(g)
            if h > g:  # W(h, g) is the quadrant Q(h)·Q(g), less W(g, h)
                append_term(quadrants, i, h, g, sign * o.tail[edge][i])
                h, g = g, h
                sign = -sign
            append_term(far if g > FAR else near, i, h, g, sign)


cdef inline void integrate_near(Terms* w) noexcept nogil:
    """Set each value to W(h, g), from Owen's T(g, h / g)."""
    cdef Py_ssize_t i, node
    cdef double slope, stretch
    cdef double squared_slope[MOST_WEDGES]
    for i in range(w.size):
        slope = w.h[i] / w.g[i]
        squared_slope[i] = slope * slope
        w.value[i] = 0
    for node in range(NEAR_NODES):
        for i in range(w.size):
            stretch = 1 + squared_slope[i] * NEAR_NODE_SQUARED[node]
            w.value[i] += NEAR_WEIGHT[node] * gp_exp(-0.5 * w.g[i] * w.g[i] * stretch) / stretch
    for i in range(w.size):
        w.value[i] = w.value[i] * w.h[i] / (2 * M_PI * w.g[i]) - gp_tail(w.g[i]) * (0.5 - gp_tail(w.h[i]))


cdef inline void integrate_far(Terms* w) noexcept nogil:
    """Set each value to W(h, g), by substituting y² = g² + 2t."""
    cdef Py_ssize_t i, node
    cdef double y_squared
    for i in range(w.size):
        w.value[i] = 0
    for node in range(FAR_NODES):
        for i in range(w.size):
            y_squared = w.g[i] * w.g[i] + 2 * FAR_NODE[node]
            w.value[i] += FAR_WEIGHT[node] / ((w.h[i] * w.h[i] + y_squared) * sqrt(y_squared))
    for i in range(w.size):
        w.value[i] *= w.h[i] / (2 * M_PI) * gp_exp(-0.5 * (w.h[i] * w.h[i] + w.g[i] * w.g[i]))


cdef inline void add_to_rows(const Terms* terms, double* chance) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(terms.size):
        chance[terms.row[i]] += terms.factor[i] * terms.value[i]


cdef void joint_chance "joint_chance"(void* task) noexcept nogil:
    cdef JointTask t = (<JointTask*> task)[0]
    cdef Orthants orthants
    cdef Terms near, far, quadrants
    cdef Py_ssize_t size, i
    cdef Py_ssize_t start = 0
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        place_edges(&t, start, size, &orthants)
        place_corners(&orthants, size)
        sort_wedges(&orthants, size, &near, &far, &quadrants)
        integrate_near(&near)
        integrate_far(&far)
        for i in range(quadrants.size):
            quadrants.value[i] = gp_tail(quadrants.g[i])  # Q(h) is in the factor
        add_to_rows(&near, orthants.chance)
        add_to_rows(&far, orthants.chance)
        add_to_rows(&quadrants, orthants.chance)
        for i in range(size):
            t.out[start + i] = min(max(orthants.chance[i], 0.0), 1.0)
        start += size


cdef void stage_statistic "stage_statistic"(void* task) noexcept nogil:
    """Apply the delta method to z = (p1 − p0) / √(v1 + v0).

    p1 and p0 are the allele's frequencies in the cases and in the controls, and v1 and v0 their variances.
    """
    cdef StageTask t = (<StageTask*> task)[0]
    cdef Py_ssize_t i
    cdef double p1, p0, v1, v0, per_case_allele, per_control_allele, precision, through_variance, slope1, slope0
    for i in range(t.size):
        p1 = t.in_cases[i]
        p0 = t.in_controls[i]
        per_case_allele = 0.5 / t.cases[i]
        per_control_allele = 0.5 / t.controls[i]
        v1 = p1 * (1 - p1) * per_case_allele
        v0 = p0 * (1 - p0) * per_control_allele
        precision = 1 / (v1 + v0)
        # The slopes of z in p1 and in −p0, over √precision. Each frequency moves the denominator too.
        through_variance = 0.5 * t.difference[i] * precision
        slope1 = 1 - through_variance * (1 - 2 * p1) * per_case_allele
        slope0 = 1 + through_variance * (1 - 2 * p0) * per_control_allele
        t.mean[i] = t.difference[i] * sqrt(precision)
        t.sd[i] = sqrt((v1 * slope1 * slope1 + v0 * slope0 * slope0) * precision)


cdef double solve_threshold(double weight1, double weight2, double threshold1, double alpha,
                            double one_stage) noexcept nogil:
    """Return one joint threshold, by bracketed Newton steps on the log of the chance with no effect."""
    cdef double null_mean = 0, null_sd = 1
    cdef double low = 0, high = one_stage
    cdef double threshold = one_stage
    cdef double chance, passes_stage1, density, step
    cdef JointTask no_effect = JointTask(size=1, mean1=&null_mean, sd1=&null_sd, mean2=&null_mean, sd2=&null_sd,
                                         weight1=&weight1, weight2=&weight2, threshold1=&threshold1,
                                         threshold=&threshold, out=&chance)
    for _ in range(MAX_STEPS):
        joint_chance_at(level(), &no_effect)
        if isnan(chance):
            return NAN
        if fabs(chance - alpha) <= CHANCE_TOLERANCE * alpha:
            break
        if high - low <= RELATIVE_BRACKET * high + ABSOLUTE_BRACKET:
            break
        if chance > alpha:
            low = threshold
        else:
            high = threshold
        # The chance of passing stage 1, given a joint statistic at the threshold.
        passes_stage1 = (gp_tail((threshold1 - weight1 * threshold) / weight2)
                         + gp_tail((threshold1 + weight1 * threshold) / weight2))
        density = sqrt(2 / M_PI) * gp_exp(-0.5 * threshold * threshold) * passes_stage1
        step = log(chance / alpha) * chance / density
        threshold = threshold + step if low < threshold + step < high else 0.5 * (low + high)
    return threshold


def stage(const double[::1] in_cases, const double[::1] in_controls, const double[::1] difference,
          const double[::1] cases, const double[::1] controls):
    """Return the mean of one stage's allelic z, and its standard deviation by the delta method, as (2, rows).

    The arguments are the allele's frequency in each group, the first less the second, and the groups' sizes.
    """
    result = np.empty((2, cases.shape[0]))
    cdef double[:, ::1] out = result
    cdef StageTask task
    if cases.shape[0]:
        task = StageTask(size=cases.shape[0], in_cases=&in_cases[0], in_controls=&in_controls[0],
                         difference=&difference[0], cases=&cases[0], controls=&controls[0], mean=&out[0, 0],
                         sd=&out[1, 0])
        with nogil:
            stage_statistic_at(level(), &task)
    return result


def joint_power(const double[::1] mean1, const double[::1] sd1, const double[::1] mean2,
                const double[::1] sd2, const double[::1] weight1, const double[::1] weight2,
                const double[::1] threshold1, const double[::1] threshold):
    """Return P(|Z1| > threshold1 and |weight1·Z1 + weight2·Z2| > threshold)."""
    result = np.empty(mean1.shape[0])
    cdef double[::1] out = result
    cdef JointTask task
    if out.shape[0]:
        task = JointTask(size=out.shape[0], mean1=&mean1[0], sd1=&sd1[0], mean2=&mean2[0], sd2=&sd2[0],
                         weight1=&weight1[0], weight2=&weight2[0], threshold1=&threshold1[0],
                         threshold=&threshold[0], out=&out[0])
        with nogil:
            joint_chance_at(level(), &task)
    return result


def joint_threshold(const double[::1] weight1, const double[::1] weight2,
                    const double[::1] threshold1, const double[::1] alpha,
                    const double[::1] one_stage):
    """Return the joint threshold at which a marker with no effect passes both stages with the chance `alpha`.

    The squares of the weights add up to 1. `one_stage` is a one-stage study's threshold, which is an upper bound.
    """
    result = np.empty(alpha.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = solve_threshold(weight1[i], weight2[i], threshold1[i], alpha[i], one_stage[i])
    return result
