// An integral, or NaN if it does not converge. The marks cut the range into pieces. Each is covered
// from within toward both ends, in u = -log(distance to the end), by Clenshaw-Curtis panels whose
// width adapts. An infinite range goes on octave by octave; the integrals up to a smooth cutoff in
// each are extrapolated by Aitken's rule. The integrand takes a point as a base plus an offset.
static double complex ${name}_quadrature(
    double complex (*integrand)(double, double, const double *, const double complex *),
    double start, double stop, int mark_count, const double *marks,
    int scale_count, const double *scales, const double *pr, const double complex *pc)
{
    static const double nodes[] = {
        $nodes};
    static const double weights[] = {
        $weights};
    const double tolerance = $tolerance;
    double lower = start > stop ? stop : start, upper = start > stop ? start : stop;
    double edges[mark_count + 2], near = INFINITY, far = 0;
    double stride = 4, mass = 0, scale = 0, error = 0, before = 0;
    double complex total = 0, olds[$levels], changes[$levels];
    int count = 1, panels = 0, endless = upper == INFINITY;

    edges[0] = lower;
    for (int m = 0; m < mark_count; m++) {
        if (!(lower < marks[m] && marks[m] < upper)) continue;
        int n = count++;
        for (; edges[n - 1] > marks[m]; n--) edges[n] = edges[n - 1];
        edges[n] = marks[m];
    }
    for (int m = 0; m < count + scale_count; m++) {
        double size = fabs(m < count ? edges[m] : scales[m - count]);
        if (size > 0 && size < INFINITY) near = fmin(near, size), far = fmax(far, size);
    }
    edges[count] = !endless ? upper : far > 0 ? 2.47 * far : 1;
    for (int m = 0; m < $levels; m++) olds[m] = changes[m] = NAN;

    for (int span = 0; span <= 2 * count + 200; span++) {
        int octave = span - 2 * count, piece = octave < 0 ? span / 2 : count - 1, ends = 0;
        double length = edges[piece + 1] - edges[piece], u = 0, bulk = 0, allowed = 0;
        double base = octave < 0 ? edges[piece + span % 2] : 0;
        double reach = octave < 0 ? length * ($share - span % 2) : ldexp(edges[count], octave);
        double depth = 30 + log(fmin(fmax(length / near, 1), 1e40));
        double complex cut = 0, estimate, limit = NAN;

        stride = octave <= 0 ? 4 : stride / 2;
        while (!ends && reach != 0) {
            double width = fmin(stride, octave < 0 ? 32 : fmin(1 - u, 0.5)), size = 0, misfit;
            double complex value = 0, removed = 0, last = 0, before_last = 0, y = 0;
            if (panels++ > $panels || stride < tolerance / 1000 || u > 20 * depth + 50) return NAN * (1 + I);
            for (int n = 0; n <= 32; n++) {
                double x = u + width * nodes[n], offset = reach * (octave < 0 ? exp(-x) : exp2(x));
                double sign = (n % 2 ? -1.0 : 1.0) / (n % 32 ? 32 : 64);
                y = integrand(base, offset, pr, pc) * fabs(offset) * (octave < 0 ? 1 : log(2));
                value += width * weights[n] * y;
                size += width * weights[n] * cabs(y);
                last += sign * y;
                before_last += sign * (2 - 4 * nodes[n]) * y;
                if (octave >= 0) removed += width * weights[n] * erfc(6 - 12 * x) / 2 * y;
            }
            if (size < INFINITY) scale = fmax(scale, mass + size);
            allowed = tolerance * scale + 1e-300;
            misfit = width * (cabs(last) + cabs(before_last));
            if (misfit <= allowed) {
                u += width, total += value, cut += removed;
                mass += size, bulk += size, error += misfit;
                stride = fmin(stride, 32)
                    * fmin(0.9 * pow(allowed / (misfit + 1e-20 * allowed), 0.0625), 3);
                ends = octave < 0 ? u >= depth && cabs(y) <= allowed : u > 1 - tolerance / 1000;
            } else {
                stride = 0.4 * width;
            }
        }

        estimate = total - cut;
        for (int m = 0; m < $levels && octave >= 0; m++) {
            double complex change = estimate - olds[m], earlier = changes[m];
            olds[m] = estimate, changes[m] = change;
            if (cabs(change) <= 10 * allowed && cabs(earlier) <= 1e4 * allowed) limit = estimate;
            if (cabs(change) < 0.9 * cabs(earlier)) estimate += change * (change / (earlier - change));
        }
        if (!endless && octave == -1) limit = total;
        if (endless ? limit == limit && bulk <= 1.95 * before && (mass > 0 || octave > 60)
                    : octave == -1) {
            if (error > 1e4 * tolerance * mass + 1e-290) break;
            return start > stop ? -limit : limit;
        }
        before = bulk;
    }
    return NAN * (1 + I);
}
