/* The stable functions of generated C. A blank line ends each, and each follows those that it calls. */
#include <math.h>

/* exp(-r[0] t) * ... * exp(-r[n-1] t), convolved in t: the corner of the exponential of a bidiagonal
 * matrix, by a series and squarings in which every term is positive. */
static double mm_convolution(double t, int n, const double *r) {
    long double E[n][n], top = 0, h = t;
    int halvings = 0;
    for (int i = 0; i < n; i++) top = fmaxl(top, r[i]);
    if (!isfinite(top * h)) return NAN;
    for (; top * h > 0.5L; h /= 2) halvings++;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) E[i][j] = 0;
    for (int k = n + 20; k > 0; k--)
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++)
                E[i][j] = (i == j) + h / k * ((top - r[i]) * E[i][j] + (i < j ? E[i + 1][j] : 0));
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++) E[i][j] *= expl(-top * h);
    for (; halvings > 0; halvings--, h *= 2)
        for (int i = 0; i < n; i++)
            for (int j = n - 1; j >= i; j--) {
                long double sum = 0;
                for (int k = i; k <= j; k++) sum += E[i][k] * E[k][j];
                E[i][j] = i == j ? expl(-2 * h * r[i]) : sum;
            }
    return (double)E[0][n - 1];
}

/* a = a b modulo s^m + d[0] s^(m-1) + ... + d[m-1]. The highest coefficient comes first. */
static void mm_times(int m, long double *a, const long double *b, const double *d) {
    long double c[2 * m];
    for (int k = 0; k < 2 * m; k++) c[k] = 0;
    for (int i = 0; i < m; i++)
        for (int j = 0; j < m; j++) c[i + j] += a[i] * b[j];
    for (int k = 0; k < m - 1; k++)
        for (int j = 0; j < m; j++) c[k + 1 + j] -= c[k] * d[j];
    for (int i = 0; i < m; i++) a[i] = c[m - 1 + i];
}

/* The inverse Laplace transform of N(s) / D(s): the leading coefficient of N(s) exp(s t) modulo D(s). */
static double mm_inverse_laplace(double t, int count, const double *c) {
    const int m = count / 2;
    const double *d = c + m;
    long double power[m], other[m], reach = 0, h = t;
    int halvings = 0;
    for (int i = 0; i < m; i++) reach = fmaxl(reach, powl(fabsl(d[i]), 1.0L / (i + 1)));
    if (!isfinite(reach * h)) return NAN;
    for (; reach * h > 0.25L; h /= 2) halvings++;
    for (int i = 0; i < m; i++) power[i] = 0, other[i] = i == m - 2;
    for (int k = m + 22; k > 0; k--) {
        mm_times(m, power, other, d);
        for (int i = 0; i < m; i++) power[i] = power[i] * h / k + (i == m - 1);
    }
    for (; halvings > 0; halvings--) mm_times(m, power, power, d);
    for (int i = 0; i < m; i++) other[i] = c[i];
    mm_times(m, power, other, d);
    return (double)power[0];
}

/* The logarithm of the regularised incomplete gamma function: of the lower by its series where x < a + 1,
 * and otherwise of the upper by Legendre's continued fraction. `ratio` leaves out x^a exp(-x) / Gamma(a). */
static long double mm_gamma_part(long double a, long double x, int ratio) {
    long double sum = 0, term = 1 / a;
    if (x < a + 1) {
        for (int n = 1; term > sum * 1e-21L; n++) sum += term, term *= x / (a + n);
    } else {
        for (int n = 200 + (int)(10 * sqrtl(a)); n > 0; n--) sum = n * (a - n) / (x + 2 * n + 1 - a + sum);
        sum = 1 / (x + 1 - a + sum);
    }
    return logl(sum) + (ratio ? 0 : isinf(x) ? -x : a * logl(x) - x - lgammal(a));
}

static double mm_gammainc(double a, double x) {
    return (double)(x < a + 1.0L ? expl(mm_gamma_part(a, x, 0)) : -expm1l(mm_gamma_part(a, x, 0)));
}

static double mm_log_gammaincc(double a, double x) {
    return (double)(x < a + 1.0L ? log1pl(-expl(mm_gamma_part(a, x, 0))) : mm_gamma_part(a, x, 0));
}

static double mm_gammaincc(double a, double x) {
    return exp(mm_log_gammaincc(a, x));
}

static double mm_gamma_density(double a, double x) {
    return (double)expl((a == 1 ? 0 : (a - 1.0L) * logl(x)) - x - lgammal(a));
}

static double mm_gamma_hazard(double a, double x) {
    if (x < a + 1.0L) return mm_gamma_density(a, x) / mm_gammaincc(a, x);
    return (double)(expl(-mm_gamma_part(a, x, 1)) / x);
}

/* exp(x^2) erfc(x) */
static double mm_erfcx(double x) {
    if (x < 5) return (double)(expl((long double)x * x) * erfcl(x));
    return (double)(x * expl(mm_gamma_part(0.5L, (long double)x * x, 1) - lgammal(0.5L)));
}

/* The logarithm of the normal distribution function. */
static double mm_log_ndtr(double x) {
    if (x < 0) return log(mm_erfcx(-x / sqrt(2)) / 2) - x * x / 2;
    return (double)log1pl(-erfcl(x / sqrtl(2)) / 2);
}

/* The integrand in u = ln((x - low) / (high - x)), or 0 where it overflows. */
static double mm_mapped(double (*f)(double, const double *), const double *given, const double *ends, double u) {
    const double grown = exp(u), offset = isinf(ends[1]) ? grown : (ends[1] - ends[0]) / (1 + 1 / grown);
    const double term = f(ends[0] + offset, given) * (isinf(ends[1]) ? offset : offset / (1 + grown));
    return isfinite(term) ? term : 0;
}

/* Simpson's rule on a panel with the values y at its ends and middle, halved until it errs little beside size. */
static double mm_panel(double (*f)(double, const double *), const double *given, const double *ends, double u,
                       double width, const double *y, double *size) {
    const double z[] = {y[0], mm_mapped(f, given, ends, u + width / 4), y[1],
                        mm_mapped(f, given, ends, u + 3 * width / 4), y[2]};
    const double rough = width / 6 * (y[0] + 4 * y[1] + y[2]);
    const double fine = width / 12 * (z[0] + 4 * z[1] + 2 * z[2] + 4 * z[3] + z[4]);
    *size = fmax(*size, fabs(fine));
    if (!(fabs(fine - rough) > 1e-15 * *size) || width < 1e-14) return fine + (fine - rough) / 15;
    return mm_panel(f, given, ends, u, width / 2, z, size) +
           mm_panel(f, given, ends, u + width / 2, width / 2, z + 2, size);
}

static double mm_integral(double (*f)(double, const double *), double low, double high, const double *given) {
    const double ends[] = {low, high};
    double size = 0, y[] = {0, 0, 0};
    long double sum = 0;
    for (double u = -700; u < 700; u += 0.5) size += fabs(mm_mapped(f, given, ends, u)) / 2;
    for (double u = -700; u < 700; u += 0.125) {
        y[0] = y[2], y[1] = mm_mapped(f, given, ends, u + 0.0625), y[2] = mm_mapped(f, given, ends, u + 0.125);
        sum += mm_panel(f, given, ends, u, 0.125, y, &size);
    }
    return (double)sum;
}

static double mm_beta_term(double y, const double *given) {
    return given[1] * pow(y, given[1] - 1) * pow(1 + given[2] * y, -given[0]);
}

/* 2F1(d, a; a + 1; -u) */
static double mm_beta_series(double d, double a, double u) {
    return mm_integral(mm_beta_term, 0, 1, (const double[]){d, a, u});
}
