"""The chance of passing both stages of a two-stage study.

Stage 1's statistic and the joint one are bivariate normal, so the chance is a sum of four
orthants. The line from the origin to an orthant's corner cuts it into two wedges,

    W(h, g) = h φ(h) ∫ φ(y) / (h² + y²) dy  over y > g,

which stay smooth when the stages are almost perfectly correlated. A wedge far from the origin is
integrated outwards by Gauss-Laguerre and keeps its relative accuracy. A near one is Owen's T
function by Gauss-Legendre. Wedges are sorted into the two kinds first, so that both loops vectorise.
"""

from libc.math cimport M_PI, NAN, copysign, fabs, log, sqrt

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
    BLOCK = 64
    WEDGES = 8 * BLOCK
    NEAR_NODES = 10
    FAR_NODES = 10

cdef double FAR = 4  # a wedge is far when h or |g| exceeds this
cdef double NEGLIGIBLE = 56  # in squared distance beyond the nearest corner: a factor of 1e-12

cdef double near_x[NEAR_NODES]
cdef double near_w[NEAR_NODES]
cdef double far_x[FAR_NODES]
cdef double far_w[FAR_NODES]
_x, _w = np.polynomial.legendre.leggauss(2 * NEAR_NODES)  # the integrand is even
near_x = _x[NEAR_NODES:] ** 2
near_w = _w[NEAR_NODES:]
_x, _w = np.polynomial.laguerre.laggauss(FAR_NODES)
far_x = _x
far_w = _w

cdef struct Joint:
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

cdef struct Stage:
    Py_ssize_t size
    const double* in_cases
    const double* in_controls
    const double* difference
    const double* cases
    const double* controls
    double* mean
    double* sd

cdef struct Wedges:
    Py_ssize_t size
    double small[WEDGES]
    double large[WEDGES]
    double factor[WEDGES]
    double value[WEDGES]
    int row[WEDGES]


cdef inline void integrate_near(Wedges* w) noexcept nogil:
    """value = W(small, large), from Owen's T(large, small / large)."""
    cdef Py_ssize_t i, j
    cdef double slope, stretch
    cdef double squared[WEDGES]
    for i in range(w.size):
        slope = w.small[i] / w.large[i]
        squared[i], w.value[i] = slope * slope, 0
    for j in range(NEAR_NODES):
        for i in range(w.size):
            stretch = 1 + squared[i] * near_x[j]
            w.value[i] += near_w[j] * gp_exp(-0.5 * w.large[i] * w.large[i] * stretch) / stretch
    for i in range(w.size):
        w.value[i] = (w.value[i] * w.small[i] / (2 * M_PI * w.large[i])
                      - gp_tail(w.large[i]) * (0.5 - gp_tail(w.small[i])))


cdef inline void integrate_far(Wedges* w) noexcept nogil:
    """value = W(small, large), substituting y² = large² + 2t."""
    cdef Py_ssize_t i, j
    cdef double y2
    for i in range(w.size):
        w.value[i] = 0
    for j in range(FAR_NODES):
        for i in range(w.size):
            y2 = w.large[i] * w.large[i] + 2 * far_x[j]
            w.value[i] += far_w[j] / ((w.small[i] * w.small[i] + y2) * sqrt(y2))
    for i in range(w.size):
        w.value[i] *= w.small[i] / (2 * M_PI) * gp_exp(
            -0.5 * (w.small[i] * w.small[i] + w.large[i] * w.large[i]))


cdef inline void collect(const Wedges* w, double* total) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(w.size):
        total[w.row[i]] += w.factor[i] * w.value[i]


cdef void joint_chance "joint_chance"(void* task) noexcept nogil:
    cdef Joint t = (<Joint*> task)[0]
    # Edges 0 and 1 bound stage 1 above and below; 2 and 3 bound the joint statistic.
    cdef double edge[4][BLOCK]
    cdef double beyond[4][BLOCK]
    cdef double across[8][BLOCK]  # g of each edge against each edge of the other statistic
    cdef double cutoff[BLOCK]
    cdef double rho[BLOCK]
    cdef double per_sine[BLOCK]
    cdef double total[BLOCK]
    cdef Wedges near, far, steep
    cdef Wedges* kind
    cdef Py_ssize_t start = 0, size, i, r, e, pair, other, count
    cdef double a, b, scale, mean, h, g, sign, distance, factor
    while start < t.size:
        size = min(<Py_ssize_t> BLOCK, t.size - start)
        for i in range(size):
            r = start + i
            a, b = t.weight1[r] * t.sd1[r], t.weight2[r] * t.sd2[r]
            scale = 1 / sqrt(a * a + b * b)
            mean = t.weight1[r] * t.mean1[r] + t.weight2[r] * t.mean2[r]
            rho[i], per_sine[i] = a * scale, 1 / (b * scale)
            edge[0][i] = (t.threshold1[r] - t.mean1[r]) / t.sd1[r]
            edge[1][i] = (t.threshold1[r] + t.mean1[r]) / t.sd1[r]
            edge[2][i], edge[3][i] = (t.threshold[r] - mean) * scale, (t.threshold[r] + mean) * scale
            total[i], cutoff[i] = 0 * (edge[0][i] + edge[2][i]), 1e300  # carries NaN through
        for e in range(4):
            for i in range(size):
                h = edge[e][i]
                edge[e][i] = 1e-100 if fabs(h) < 1e-100 else h  # a corner needs a direction
                beyond[e][i] = gp_tail(fabs(h))
        for pair in range(8):
            e, other = pair >> 1, (pair & 1) + (2 if pair < 4 else 0)
            sign = 1.0 if (e & 1) == (other & 1) else -1.0
            for i in range(size):
                h = edge[e][i]
                g = (edge[other][i] - sign * rho[i] * h) * per_sine[i]
                across[pair][i] = g
                # An orthant that holds the foot of an edge's perpendicular reaches that near.
                distance = (h * h if h > 0 else 0.0) + (g * g if g > 0 else 0.0)
                distance = 0.0 if (h < 0) & (edge[other][i] < 0) else distance
                distance = 1e300 if (h < 0) & (edge[other][i] >= 0) else distance
                cutoff[i] = distance if distance < cutoff[i] else cutoff[i]
                # W(h, g < 0) = Q(h) - W(h, -g), and an orthant around the origin is 1 - wedges.
                total[i] += (copysign(beyond[e][i], h) if g < 0 else 0.0) + (
                    0.5 if (h < 0) & (edge[other][i] < 0) else 0.0)

        near.size = far.size = steep.size = 0
        for pair in range(8):
            e = pair >> 1
            for i in range(size):
                h, g = edge[e][i], across[pair][i]
                if not h * h + g * g < cutoff[i] + NEGLIGIBLE:
                    continue
                factor = copysign(1.0, h) * (-1.0 if g < 0 else 1.0)
                h, g = fabs(h), fabs(g)
                if h > g:  # W(h, g) + W(g, h) is the quadrant Q(h) Q(g)
                    count = steep.size
                    steep.small[count], steep.factor[count] = g, factor * beyond[e][i]
                    steep.row[count], steep.size = i, count + 1
                    h, g, factor = g, h, -factor
                kind = &far if g > FAR else &near
                count = kind.size
                kind.small[count], kind.large[count], kind.factor[count] = h, g, factor
                kind.row[count], kind.size = i, count + 1
        integrate_near(&near)
        integrate_far(&far)
        for i in range(steep.size):
            steep.value[i] = gp_tail(steep.small[i])
        collect(&near, total)
        collect(&far, total)
        collect(&steep, total)
        for i in range(size):
            t.out[start + i] = 1.0 if total[i] > 1 else 0.0 if total[i] < 0 else total[i]
        start += size


cdef void stage_statistic "stage_statistic"(void* task) noexcept nogil:
    cdef Stage t = (<Stage*> task)[0]
    cdef Py_ssize_t i
    cdef double p1, p0, per_case, per_control, v1, v0, scale, bend, slope1, slope0
    for i in range(t.size):
        p1, p0 = t.in_cases[i], t.in_controls[i]
        per_case, per_control = 0.5 / t.cases[i], 0.5 / t.controls[i]
        v1, v0 = p1 * (1 - p1) * per_case, p0 * (1 - p0) * per_control
        scale = 1 / (v1 + v0)
        bend = 0.5 * t.difference[i] * scale
        slope1, slope0 = 1 - bend * (1 - 2 * p1) * per_case, 1 + bend * (1 - 2 * p0) * per_control
        t.mean[i] = t.difference[i] * sqrt(scale)
        t.sd[i] = sqrt((v1 * slope1 * slope1 + v0 * slope0 * slope0) * scale)


def stage(const double[::1] in_cases, const double[::1] in_controls, const double[::1] difference,
          const double[::1] cases, const double[::1] controls):
    """The allelic z statistic's mean, and its standard deviation by the delta method, as (2, rows)."""
    result = np.empty((2, cases.shape[0]))
    cdef double[:, ::1] out = result
    cdef Stage task
    if cases.shape[0]:
        task = Stage(cases.shape[0], &in_cases[0], &in_controls[0], &difference[0], &cases[0],
                     &controls[0], &out[0, 0], &out[1, 0])
        with nogil:
            stage_statistic_at(level(), &task)
    return result


def joint_power(const double[::1] mean1, const double[::1] sd1, const double[::1] mean2,
                const double[::1] sd2, const double[::1] weight1, const double[::1] weight2,
                const double[::1] threshold1, const double[::1] threshold):
    """P(|Z1| > threshold1 and |weight1·Z1 + weight2·Z2| > threshold)."""
    result = np.empty(mean1.shape[0])
    cdef double[::1] out = result
    cdef Joint task
    if out.shape[0]:
        task = Joint(out.shape[0], &mean1[0], &sd1[0], &mean2[0], &sd2[0], &weight1[0], &weight2[0],
                     &threshold1[0], &threshold[0], &out[0])
        with nogil:
            joint_chance_at(level(), &task)
    return result


cdef double solve_threshold(double w1, double w2, double first, double alpha,
                            double one_stage) noexcept nogil:
    """Bracketed Newton steps on the log of the null chance, down from the one-stage threshold."""
    cdef double zero = 0, one = 1, v = one_stage, low = 0, high = one_stage, chance, density, step
    cdef Joint null = Joint(1, &zero, &one, &zero, &one, &w1, &w2, &first, &v, &chance)
    for _ in range(200):
        joint_chance_at(level(), &null)
        if chance != chance:
            return NAN
        if fabs(chance - alpha) <= 1e-11 * alpha or high - low <= 1e-14 * high + 1e-20:
            break
        if chance > alpha:
            low = v
        else:
            high = v
        density = sqrt(2 / M_PI) * gp_exp(-0.5 * v * v) * (
            gp_tail((first - w1 * v) / w2) + gp_tail((first + w1 * v) / w2))
        step = log(chance / alpha) * chance / density
        v = v + step if low < v + step < high else 0.5 * (low + high)
    return v


def joint_threshold(const double[::1] weight1, const double[::1] weight2,
                    const double[::1] threshold1, const double[::1] alpha,
                    const double[::1] one_stage):
    """The threshold at which a null variant passes both stages with chance alpha."""
    result = np.empty(alpha.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = solve_threshold(weight1[i], weight2[i], threshold1[i], alpha[i], one_stage[i])
    return result
