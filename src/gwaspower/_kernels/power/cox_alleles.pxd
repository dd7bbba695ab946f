# What the sum over counts needs to know of an allele in a cohort. `cox.pyx` finds it, and `cox_counts.pyx` uses it.
#
# Each person has some places, which hold the allele or not: two under the additive coding, and one where a test
# compares two kinds of people. A copy's exposure is the events that it would expect, in its time at risk, at the rate
# of the other places. Counts and sums are per person in the study.

cdef enum:
    ALLELE_FIELDS = 13

cdef struct Allele:
    double with_event[4]  # the copies in people who have an event, and the sums of their exposures' first three powers
    double censored[4]  # the same for those in censored people
    double share  # of the places at risk that hold the allele, in a table that gives the test's own score
    double other_events  # in that table: the events of the other places, for as long as the allele is at risk
    double informative_events  # the table's events, as a proportion of all
    double other_places
    double pairing  # with two places: the covariance of a person's two, over the squared variance, weighted by hazard
