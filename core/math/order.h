/* Order statistics. Each function reorders the values, none of which may be NaN. */
#ifndef LUNARS_MATH_ORDER_H
#define LUNARS_MATH_ORDER_H

/* The upper median; NaN of no values. */
double lunars_median(double *values, long count);

/* The value below which this share of them lies, interpolated between ranks (Hyndman and Fan's
 * seventh definition); NaN of no values. */
double lunars_quantile(double *values, long count, double share);

#endif
