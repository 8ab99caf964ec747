/* The arithmetic of generated C. A blank line ends each part, and each follows those that it uses. */

#include <float.h>
#include <math.h>
#ifdef __FAST_MATH__
#error "-ffast-math undoes the arithmetic that keeps these formulas accurate"
#endif
/* The true value lies within radius of high + low, which has about 31 digits. */
typedef struct { double high, low; long double radius; } mm_ball;

static mm_ball mm_exact(double x) { return (mm_ball){x, 0, 0}; }

static long double mm_size(mm_ball x) { return fabs(x.high) + x.radius; }

/* large + small as a ball, with the error carried in and that of one operation. */
static mm_ball mm_rounded(double large, double small, long double carried) {
    const double high = large + small, part = high - large;
    return (mm_ball){high, (large - (high - part)) + (small - part), carried + 4e-31L * fabs(high)};
}

static mm_ball mm_negative(mm_ball x) { return (mm_ball){-x.high, -x.low, x.radius}; }

static mm_ball mm_add(mm_ball x, mm_ball y) {
    const mm_ball top = mm_rounded(x.high, y.high, 0), rest = mm_rounded(x.low, y.low, 0);
    const mm_ball sum = mm_rounded(top.high, top.low + rest.high, 0);
    return mm_rounded(sum.high, sum.low + rest.low, x.radius + y.radius);
}

static mm_ball mm_subtract(mm_ball x, mm_ball y) { return mm_add(x, mm_negative(y)); }

static mm_ball mm_multiply(mm_ball x, mm_ball y) {
    const double high = x.high * y.high, low = fma(x.high, y.high, -high) + (x.high * y.low + x.low * y.high);
    return mm_rounded(high, low, x.radius * mm_size(y) + y.radius * fabs(x.high) + (x.high && y.high) * 2e-323L);
}

static mm_ball mm_divide(mm_ball x, mm_ball y) {
    const double high = x.high / y.high, rest = fma(-high, y.high, x.high) + (x.low - high * y.low);
    const long double lost = x.high ? 2e-323L : 0, room = fmaxl(fabs(y.high) - y.radius, 0);
    return mm_rounded(high, rest / y.high, (x.radius + fabs(high) * y.radius + lost) / room + lost);
}

static mm_ball mm_sqrt(mm_ball x) {
    const double root = sqrt(x.high);
    if (root == 0) return (mm_ball){0, 0, sqrtl(x.radius)};
    return mm_rounded(root, (fma(-root, root, x.high) + x.low) / (2 * root), (x.radius + 2e-323L) / root);
}

static mm_ball mm_scaled(mm_ball x, int k) {
    return (mm_ball){ldexp(x.high, k), ldexp(x.low, k), ldexpl(x.radius, k) + (x.high && k < 0) * 2e-323L};
}

static mm_ball mm_log_2(int k) { return mm_multiply(mm_exact(k), (mm_ball){0.6931471805599453, 2.3190468138462996e-17, 1e-33L}); }

/* exp(x) - 1 for |x| < 1: Taylor's series at x / 64, doubled back. */
static mm_ball mm_series(mm_ball x) {
    mm_ball sum = mm_exact(0);
    for (int n = 13; n > 0; n--) sum = mm_divide(mm_multiply(x, mm_add(sum, mm_exact(1))), mm_exact(64 * n));
    for (int n = 0; n < 6; n++) sum = mm_multiply(sum, mm_add(sum, mm_exact(2)));
    return sum;
}

static mm_ball mm_exp(mm_ball x) {
    if (x.high + x.radius < -750) return (mm_ball){0, 0, expl(x.high + x.radius) + LDBL_MIN};
    if (!(x.radius < 1 && x.high < 710)) return (mm_ball){NAN, 0, NAN};
    const int k = (int)floor(x.high / 0.6931471805599453 + 0.5);
    mm_ball y = mm_scaled(mm_add(mm_series(mm_subtract((mm_ball){x.high, x.low, 0}, mm_log_2(k))), mm_exact(1)), k);
    y.radius += mm_size(y) * x.radius * (1 + x.radius);
    return y;
}

static mm_ball mm_expm1(mm_ball x) { return mm_size(x) < 0.5 ? mm_series(x) : mm_subtract(mm_exp(x), mm_exact(1)); }

/* ln(1 + x) for |x| < 1/2: one step of Newton's method from the logarithm in doubles. */
static mm_ball mm_newton(mm_ball x) {
    const mm_ball rough = mm_exact(log1p(x.high)), back = mm_series(mm_negative(rough)), at = {x.high, x.low, 0};
    mm_ball y = mm_add(rough, mm_add(mm_add(at, back), mm_multiply(at, back)));
    y.radius += x.radius / fmaxl(1 + x.high - x.radius, 0);
    return y;
}

static mm_ball mm_log(mm_ball x) {
    if (!(x.high > 0 && x.high < INFINITY)) return (mm_ball){NAN, 0, NAN};
    const int k = (int)floor(log2(x.high) + 0.5);
    return mm_add(mm_newton(mm_subtract(mm_scaled(x, -k), mm_exact(1))), mm_log_2(k));
}

static mm_ball mm_log1p(mm_ball x) { return fabs(x.high) < 0.4 ? mm_newton(x) : mm_log(mm_add(x, mm_exact(1))); }

static mm_ball mm_power(mm_ball x, mm_ball y) {
    if (mm_size(y) == 0) return mm_exact(1);
    if (mm_size(x) == 0 && y.high > y.radius) return x;
    if (!(x.high < 0 && y.high == floor(y.high) && y.low == 0)) return mm_exp(mm_multiply(y, mm_log(x)));
    x = mm_power(mm_negative(x), y);
    return fmod(y.high, 2) ? mm_negative(x) : x;
}

static mm_ball mm_nearby(mm_ball x, mm_ball small, mm_ball large) { return fabs(x.high) < 0.5 ? small : large; }

static mm_ball mm_absolute(mm_ball x) { return x.high < 0 ? mm_negative(x) : x; }

/* x - y, with the right sign, and 0 for equal infinities. */
static double mm_gap(mm_ball x, mm_ball y) {
    return x.high == y.high ? x.low - y.low : (x.high - y.high) + (x.low - y.low);
}

/* A truth value, with a radius if rounding may have decided it. Numbers known to 1e-25 count as exact. */
static mm_ball mm_truth(int holds, mm_ball x, mm_ball y) {
    const long double doubt = x.radius + y.radius;
    return (mm_ball){holds, 0, !(fabs(mm_gap(x, y)) > doubt || doubt <= 1e-25L * (fabs(x.high) + fabs(y.high)))};
}

static mm_ball mm_less(mm_ball x, mm_ball y) { return mm_truth(mm_gap(x, y) < 0, x, y); }

static mm_ball mm_less_equal(mm_ball x, mm_ball y) { return mm_truth(mm_gap(x, y) <= 0, x, y); }

static mm_ball mm_equal(mm_ball x, mm_ball y) { return mm_truth(mm_gap(x, y) == 0, x, y); }

static mm_ball mm_where(mm_ball condition, mm_ball x, mm_ball y) {
    x = condition.high ? x : y;
    return (mm_ball){x.high, x.low, condition.radius == 0 ? x.radius : INFINITY};
}

static mm_ball mm_minimum(mm_ball x, mm_ball y) {
    mm_ball least = mm_gap(x, y) < 0 ? x : y;
    if (!(fabs(mm_gap(x, y)) > x.radius + y.radius)) least.radius = isnan(x.high) ? NAN : x.radius + y.radius;
    return least;
}

static mm_ball mm_maximum(mm_ball x, mm_ball y) { return mm_negative(mm_minimum(mm_negative(x), mm_negative(y))); }

static mm_ball mm_floor(mm_ball x) {
    const mm_ball whole = mm_exact(floor(x.high)), next = mm_exact(whole.high + 1);
    if (fabs(x.high) > 1e15) return (mm_ball){x.high, x.low, x.radius + 1};
    return mm_where(mm_less(x, whole), mm_exact(whole.high - 1), mm_where(mm_less(x, next), whole, next));
}

/* A result in long double, with the error that it is known to have and that of such a function itself. */
static mm_ball mm_wide(long double y, long double error) {
    error += fabsl(y) * LDBL_EPSILON * (16 + 2 * fabsl(logl(fabsl(y) + LDBL_MIN))) + LDBL_MIN;
    return mm_rounded((double)y, (double)(y - (double)y), error + (fabsl(y) < 1e-290L ? fminl(fabsl(y), 2e-323L) : 0));
}

/* One of libm's functions. Its argument is moved both ways to see what the argument's error can do. */
static mm_ball mm_library(long double (*f)(long double), mm_ball x) {
    const long double at = (long double)x.high + x.low, step = x.radius + 4 * LDBL_EPSILON * fabsl(at), y = f(at);
    return mm_wide(y, step < 0.5L + fabsl(at) / 4 ? fabsl(f(at - step) - y) + fabsl(f(at + step) - y) : INFINITY);
}

static mm_ball mm_sin(mm_ball x) { return mm_wide(sinl(x.high) + x.low * cosl(x.high), x.radius + fabs(x.low) * (fabs(x.low) + 1e-15)); }

static mm_ball mm_cos(mm_ball x) { return mm_wide(cosl(x.high) - x.low * sinl(x.high), x.radius + fabs(x.low) * (fabs(x.low) + 1e-15)); }

static mm_ball mm_erf(mm_ball x) { return mm_library(erfl, x); }

static mm_ball mm_erfc(mm_ball x) { return mm_library(erfcl, x); }

/* The logarithm of the regularised incomplete gamma function: of the lower by its series where x < a + 1,
 * and otherwise of the upper by Legendre's continued fraction. `ratio` leaves out x^a exp(-x) / Gamma(a). */
static long double mm_gamma_part(long double a, long double x, int ratio) {
    long double sum = 0, term = 1 / a;
    if (!(a > 0 && a < 1e10 && x >= 0)) return NAN;
    if (x < a + 1) {
        for (int n = 1; term > sum * 1e-21L; n++) sum += term, term *= x / (a + n);
    } else {
        for (int n = 200 + (int)(10 * sqrtl(a)); n > 0; n--) sum = n * (a - n) / (x + 2 * n + 1 - a + sum);
        sum = 1 / (x + 1 - a + sum);
    }
    return logl(sum) + (ratio ? 0 : a * logl(x) - x - lgammal(a));
}

/* A function made from mm_gamma_part. It is monotone in both arguments, so the corners bound it. */
static mm_ball mm_incomplete(long double (*f)(long double, long double), mm_ball a, mm_ball x) {
    const long double p = (long double)a.high + a.low, q = (long double)x.high + x.low, y = f(p, q);
    const long double dp = a.radius + 4 * LDBL_EPSILON * p, dq = x.radius + 4 * LDBL_EPSILON * q;
    const long double own = 8 * LDBL_EPSILON * (1 / p + p * (fabsl(logl(p)) + (q > 0 ? fabsl(logl(q)) : 0)));
    return mm_wide(y, fabsl(f(p - dp, q + dq) - y) + fabsl(f(p + dp, q - dq) - y) + own * fabsl(y));
}

static long double mm_lower(long double a, long double x) {
    return x < a + 1 ? expl(mm_gamma_part(a, x, 0)) : -expm1l(mm_gamma_part(a, x, 0));
}

static long double mm_log_upper(long double a, long double x) {
    return x < a + 1 ? log1pl(-expl(mm_gamma_part(a, x, 0))) : mm_gamma_part(a, x, 0);
}

static mm_ball mm_gammainc(mm_ball a, mm_ball x) { return mm_incomplete(mm_lower, a, x); }

static mm_ball mm_log_gammaincc(mm_ball a, mm_ball x) { return mm_incomplete(mm_log_upper, a, x); }

static mm_ball mm_gammaincc(mm_ball a, mm_ball x) { return mm_exp(mm_log_gammaincc(a, x)); }

/* x^(a - 1) exp(-x) / Gamma(a) */
static mm_ball mm_gamma_density(mm_ball a, mm_ball x) {
    const mm_ball order = mm_subtract(a, mm_exact(1));
    if (mm_size(x) == 0) return mm_power(x, order);
    return mm_exp(mm_subtract(mm_multiply(order, mm_log(x)), mm_add(x, mm_library(lgammal, a))));
}

static long double mm_far_hazard(long double a, long double x) { return x < a + 1 ? NAN : expl(-mm_gamma_part(a, x, 1)) / x; }

static mm_ball mm_gamma_hazard(mm_ball a, mm_ball x) {
    if (x.high - x.radius > mm_size(a) + 2) return mm_incomplete(mm_far_hazard, a, x);
    return mm_divide(mm_gamma_density(a, x), mm_gammaincc(a, x));
}

/* exp(x^2) erfc(x) */
static long double mm_scaled_tail(long double x) {
    return x < 5 ? expl(x * x) * erfcl(x) : x * expl(mm_gamma_part(0.5L, x * x, 1) - lgammal(0.5L));
}

static mm_ball mm_erfcx(mm_ball x) { return mm_library(mm_scaled_tail, x); }

/* The logarithm of the normal distribution function. */
static long double mm_log_normal(long double x) {
    return x < 0 ? logl(mm_scaled_tail(-x / sqrtl(2)) / 2) - x * x / 2 : log1pl(-erfcl(x / sqrtl(2)) / 2);
}

static mm_ball mm_log_ndtr(mm_ball x) { return mm_library(mm_log_normal, x); }

/* 2F1(d, a; a + 1; -u): up to u = 1 a series in u / (1 + u), and beyond that one in 1 / (1 + u). */
static mm_ball mm_beta_series(mm_ball d, mm_ball a, mm_ball u) {
    const mm_ball one = mm_exact(1), start = u.high > 1 ? one : u, z = mm_divide(start, mm_add(one, start));
    const mm_ball span = mm_log(mm_scaled(mm_add(one, u), -1));
    mm_ball sum = mm_exact(0), term = mm_power(mm_add(one, start), mm_negative(d));
    if (!(fabs(d.high) < a.high + 40 && a.high > 0 && a.high < 60 && u.high >= 0)) return mm_exact(NAN);
    for (int n = 0; n < 200; n++) {
        sum = mm_add(sum, term);
        term = mm_multiply(mm_multiply(term, z), mm_divide(mm_add(d, mm_exact(n)), mm_add(a, mm_exact(n + 1))));
    }
    sum.radius += 4 * mm_size(term);
    if (u.high <= 1) return sum;
    mm_ball weight = mm_multiply(mm_multiply(a, span), mm_power(mm_exact(2), mm_subtract(a, d)));
    for (int n = 0; n < 120; n++) {
        const mm_ball x = mm_multiply(mm_subtract(mm_subtract(a, d), mm_exact(n)), span);
        term = mm_multiply(weight, fabs(x.high) < 1e-15 ? mm_add(one, mm_scaled(x, -1)) : mm_divide(mm_expm1(x), x));
        sum = mm_add(sum, term);
        weight = mm_multiply(weight, mm_divide(mm_subtract(mm_exact(n + 1), a), mm_exact(2 * n + 2)));
    }
    sum.radius += 4 * mm_size(term);
    return mm_divide(sum, mm_power(u, a));
}

/* exp(-r[0] t) * ... * exp(-r[n-1] t), convolved in t: the corner of the exponential of a bidiagonal
 * matrix, by a series and squarings in which every term is positive. */
static mm_ball mm_convolution(mm_ball t, int n, const mm_ball *r) {
    mm_ball E[n][n];
    double top = 0;
    int halvings = 0;
    for (int i = 0; i < n; i++) top = fmax(top, fabs(r[i].high));
    if (!isfinite(top * t.high)) return mm_exact(NAN);
    for (; top * fabs(t.high) > 0.125; t = mm_scaled(t, -1)) halvings++;
    for (int i = 0; i < n * n; i++) E[i / n][i % n] = mm_exact(0);
    for (int k = n + 22; k > 0; k--)
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++) {
                const mm_ball moved = mm_subtract(i < j ? E[i + 1][j] : mm_exact(0), mm_multiply(r[i], E[i][j]));
                E[i][j] = mm_add(mm_exact(i == j), mm_divide(mm_multiply(t, moved), mm_exact(k)));
            }
    for (; halvings > 0; halvings--) {
        t = mm_scaled(t, 1);
        for (int i = 0; i < n; i++)
            for (int j = n - 1; j >= i; j--) {
                mm_ball sum = mm_exact(0);
                for (int k = i; k <= j; k++) sum = mm_add(sum, mm_multiply(E[i][k], E[k][j]));
                E[i][j] = i == j && halvings % 16 == 0 ? mm_exp(mm_negative(mm_multiply(t, r[i]))) : sum;
            }
    }
    return E[0][n - 1];
}

/* p = s p + factor q, modulo s^m + d[0] s^(m-1) + ... + d[m-1], with the highest coefficient first. */
static void mm_shift(int m, const mm_ball *d, mm_ball *p, mm_ball factor, const mm_ball *q, int rough) {
    const mm_ball lead = p[0];
    for (int i = 0; i < m; i++) {
        p[i] = mm_subtract(i + 1 < m ? p[i + 1] : mm_exact(0), mm_multiply(lead, rough ? mm_exact(d[i].high) : d[i]));
        p[i] = mm_add(rough ? mm_exact(p[i].high) : p[i], mm_multiply(factor, q[i]));
        if (rough) p[i].low = 0;
    }
}

/* The inverse transforms of 1, s, ..., s^(m-1) over that denominator, from exp(s t) modulo it. The error is
 * estimated from that of the same steps in doubles, with a margin of some thousands. */
static void mm_responses(mm_ball t, int m, const mm_ball *given, mm_ball *out) {
    mm_ball d[m], p[2][m], q[m], zero = mm_exact(0);
    long double reach = 0, margin = 4e-31L, missed = 0, size = 1e-298L;
    int halvings = 0;
    for (int i = 0; i < m; i++) reach += powl(fabs(given[i].high), 1.0L / (i + 1));
    for (; reach * fabs(t.high) > 0.0625 && halvings < 64; t = mm_scaled(t, -1)) halvings++;
    for (int i = 0; i < m; i++) {
        d[i] = given[i], p[0][i] = p[1][i] = zero;
        for (int k = 0; k <= i; k++) d[i] = mm_multiply(d[i], t);
        margin += d[i].radius / (fabs(d[i].high) + LDBL_MIN);
    }
    for (int rough = 0; rough < 2; rough++) {
        for (int k = m + 18; k > 0; k--) {
            mm_shift(m, d, p[rough], zero, d, rough);
            for (int i = 0; i < m; i++) p[rough][i] = mm_add(mm_divide(p[rough][i], mm_exact(k)), mm_exact(i == m - 1));
        }
        for (int k = 0; k < halvings; k++) {
            for (int i = 0; i < m; i++) q[i] = p[rough][i], q[i].radius = 0, p[rough][i] = zero;
            for (int i = 0; i < m; i++) mm_shift(m, d, p[rough], q[i], q, rough);
        }
    }
    for (int i = 0; i < m; i++) {
        p[0][i].radius = 8 * margin * fabs(p[0][i].high) + 4e-322L;
        missed += fabs(p[0][i].high - p[1][i].high), size += fabs(p[0][i].high);
    }
    for (int j = 0; j < m; j++) {
        out[j] = missed <= size / 100 && halvings < 64 ? p[0][0] : mm_exact(NAN);
        out[j].radius += 8 * margin * (ldexpl(fabs(out[j].high - p[1][0].high), 53) + ldexpl(fabs(out[j].high), halvings));
        for (int k = j + 1; k < m; k++) out[j] = mm_multiply(out[j], t);
        for (int rough = 0; rough < 2; rough++) mm_shift(m, d, p[rough], zero, d, rough);
    }
}

/* An integral in u = ln((x - low) / (high - x)), where a power of x at either end is an exponential. */
typedef struct {
    void (*integrand)(const mm_ball *, mm_ball *);
    mm_ball low, high, *in, sum;
    double peak, first, last, panels;
} mm_quadrature;

/* The integrand in u, with a radius that holds from u - reach to u + reach. */
static mm_ball mm_sample(mm_quadrature *q, double u, double reach) {
    const int endless = isinf(q->high.high - q->low.high), back = endless ? isinf(q->low.high) : u > 0;
    const double share = endless ? exp(u) : 1 / (1 + exp(fabs(u))), spread = expm1(reach) * share;
    const mm_ball span = endless ? mm_exact(q->high.high > q->low.high ? 1 : -1) : mm_subtract(q->high, q->low);
    const mm_ball end = back ? q->high : q->low, offset = mm_multiply(span, (mm_ball){back ? -share : share, 0, spread});
    mm_ball y;
    q->in[0] = mm_add(end, offset); /* its low half holds the offset, however small */
    q->in[0].radius = end.radius + offset.radius + 4e-16 * (fabs(offset.high) + fabs(end.low));
    q->integrand(q->in, &y);
    return mm_multiply(mm_multiply(y, span), (mm_ball){endless ? share : share * (1 - share), 0, spread});
}

/* Gauss's rule with five points. */
static mm_ball mm_gauss(mm_quadrature *q, double u, double width) {
    const double node[] = {0, 0.26923465505284155, 0.453089922969332};
    const double weight[] = {0.28444444444444444, 0.23931433524968324, 0.11846344252809454};
    mm_ball sum = mm_exact(0);
    for (int i = -2; i <= 2; i++) {
        const int k = i < 0 ? -i : i;
        sum = mm_add(sum, mm_multiply(mm_sample(q, u + copysign(node[k], i) * width, 0), mm_exact(weight[k] * width)));
    }
    return sum;
}

/* A panel is halved until the rule converges and the integrand has a finite ball over all of it, which it
 * has only when no exponent moves by more than 1. So no peak can hide between the samples. */
static void mm_panel(mm_quadrature *q, double u, double width) {
    const long double hull = mm_size(mm_sample(q, u, width / 2));
    const int lost = !isfinite(hull) && !isfinite(mm_size(mm_sample(q, u, 0))), tiny = width < 1e-13;
    if (++q->panels > 1e6) q->sum.radius = INFINITY;
    if (!isfinite(q->sum.radius) || hull <= 1e-15 * q->peak + 1e-300) return;
    if (lost && (u < q->first || u > q->last)) return; /* it has died away, and may then overflow */
    if (isfinite(hull) || lost || tiny) {
        mm_ball fine = mm_add(mm_gauss(q, u - width / 4, width / 2), mm_gauss(q, u + width / 4, width / 2));
        const double miss = fabs(fine.high - mm_gauss(q, u, width).high);
        if (tiny || !(miss > 1e-12 * fabs(fine.high) + 4 * fine.radius + 1e-15 * q->peak * width)) {
            fine.radius += miss + (tiny ? 1 : 1e-15) * fabs(fine.high);
            q->sum = mm_add(q->sum, fine);
            return;
        }
    }
    mm_panel(q, u - width / 4, width / 2);
    mm_panel(q, u + width / 4, width / 2);
}

static mm_ball mm_integral(void (*integrand)(const mm_ball *, mm_ball *), mm_ball low, mm_ball high, int n,
                           const mm_ball *given) {
    mm_ball in[n + 1], scan[1401];
    mm_quadrature q = {integrand, low, high, in, {0, 0, 0}, 0, -1, 1, 0};
    if (low.high == high.high && low.low == high.low) return q.sum;
    for (int i = 0; i < n; i++) in[i + 1] = given[i];
    for (int u = -700; u <= 700; u++) {
        scan[u + 700] = mm_sample(&q, u, 0);
        if (scan[u + 700].radius < fabs(scan[u + 700].high)) q.peak = fmax(q.peak, fabs(scan[u + 700].high));
    }
    for (int u = -700; u <= 700; u++)
        if (fabs(scan[u + 700].high) > 1e-14 * q.peak && scan[u + 700].radius < fabs(scan[u + 700].high))
            q.first = fmin(q.first, u - 1), q.last = fmax(q.last, u + 1);
    if (q.first < -700 || q.last > 700) return mm_exact(NAN);
    q.sum.radius = 32 * (mm_size(scan[(int)q.first + 700]) + mm_size(scan[(int)q.last + 700]));
    for (double u = fmin(q.first, -50); u < fmax(q.last, 50); u++) mm_panel(&q, u + 0.5, 1);
    return q.sum;
}

/* The results whose bound meets 1e-10, with NaN for the rest. Arguments at 0 or infinity stop 2^-depth short. */
static void mm_attempt(void (*body)(const mm_ball *, mm_ball *), int n, const double *x, int depth, int count,
                       double *out) {
    mm_ball in[n + 1], y[count];
    for (int i = 0; i <= n; i++) {
        const double at = i < n ? x[i] : 0, step = ldexp(1 + i * depth / 6400.0, -depth);
        in[i] = mm_exact(depth && at == 0 ? step : depth && isinf(at) ? copysign(1 / step, at) : at);
    }
    body(in, y);
    for (int i = 0; i < count; i++)
        out[i] = y[i].radius - 9e-11 * fabs(y[i].high) < 0 || mm_size(y[i]) < 1e-300 ? y[i].high : NAN;
}

/* Where a result is NaN and an argument is 0 or infinite, two steps towards it may show a limit. */
static void mm_run(void (*body)(const mm_ball *, mm_ball *), int n, const double *x, int count, double *out) {
    double a[count], b[count];
    int edge = 0, failed = 0;
    mm_attempt(body, n, x, 0, count, out);
    for (int i = 0; i < n; i++) edge |= x[i] == 0 || isinf(x[i]);
    for (int i = 0; i < count; i++) failed |= isnan(out[i]);
    if (!edge || !failed) return;
    mm_attempt(body, n, x, 100, count, a);
    mm_attempt(body, n, x, 200, count, b);
    for (int i = 0; i < count; i++)
        if (isnan(out[i]))
            out[i] = fabs(a[i] - b[i]) <= 1e-11 * fabs(a[i]) ? b[i]
                     : fabs(b[i]) < 1e-10 * fabs(a[i]) ? 0 : b[i] / a[i] > 1e10 ? b[i] * INFINITY : NAN;
}
