/* What follows a take's last sample, since a cut would click and pass for a hit.
 * It is drumnet.model.frontend.ending: what repeats is repeated, and anything else is mirrored. */

typedef struct {
    const float *recent; /* the last ENDING_FRAMES, less their mean */
    int hop, start;      /* the last frame is most like the one that starts at `start` */
    double mean, repeated_share;
} ending;

/* `recent` is playable, has zeros before its last `length` samples, and loses its mean. */
static ending ending_of(float *recent, int hop, int length) {
    const int span = ENDING_FRAMES * hop;
    const float *last = recent + span - hop;
    ending e = {recent, hop, 0, 0, 0};
    double energy = 0, misfit = 0;
    for (int n = 0; n < span; n++) e.mean += (double)recent[n] / max_int(length, 1);
    for (int n = span - length; n < span; n++) recent[n] = (float)(recent[n] - e.mean);
    for (int n = 0; n < hop; n++) energy += square_double(last[n]);
    for (int start = 0; start <= span - 2 * hop; start++) {
        double distance = 0;
        for (int n = 0; n < hop && (!start || distance < misfit); n++) {
            distance += square_double((double)recent[start + n] - last[n]);
        }
        if (!start || distance < misfit) misfit = distance, e.start = start;
    }
    e.repeated_share = min_double(max_double(1.1 - 10 * misfit / (energy + 1e-20), 0), 1);
    return e;
}

/* The n-th sample after the end. They die away to the mean. */
static float sample_after(const ending *e, int n) {
    const int span = ENDING_FRAMES * e->hop, within = n % (span - e->hop - e->start);
    const float *again = e->recent + e->start + e->hop;
    const double frames = (double)n / e->hop;
    double mirrored = n < span ? e->recent[span - 1 - n] * exp(-4 * frames * frames) : 0;
    double seam = ((double)e->recent[span - 1] - again[-1]) * exp(-8.0 * within / e->hop);
    double repeated = (again[within] + seam) * exp(-frames * frames);
    return (float)(e->mean + mirrored + e->repeated_share * (repeated - mirrored));
}
