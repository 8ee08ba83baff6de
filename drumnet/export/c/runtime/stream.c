/* The public calls: blocks of any length become frames, and the model's rows become events. */

#include <stdlib.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
/* A decaying state ends in subnormal numbers, which x86 takes a hundred times as long over. */
static unsigned flush_subnormals(void) {
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
static void restore_mode(unsigned mode) { _mm_setcsr(mode); }
#else
static unsigned flush_subnormals(void) { return 0; }
static void restore_mode(unsigned mode) { (void)mode; }
#endif

struct drumnet_stream {
    model_memory model;
    resampler resampler;
    double frame_seconds, delay_seconds;
    float tempo_range[2];
    float roll[STEP_FRAMES * ROLES]; /* of the step that is coming in */

    int64_t frames;  /* that have been transcribed */
    int waiting;     /* samples of the next one */
    float *recent;   /* the last ENDING_FRAMES, and then those samples */
    float *ending;   /* room for a copy of ENDING_FRAMES */

    int next_loop;      /* of `track`, which is run a few loops at a time; TRACK_LOOPS between steps */
    int64_t step_start; /* the first frame of the step that it is working on */
    int allowed;        /* samples after that step's end by which it must be done */

    queue queue;
};

static drumnet_event event_of(const drumnet_stream *s, const double *row, int64_t first_frame) {
    double time = (row[0] + (double)first_frame) * s->frame_seconds - s->delay_seconds;
    double value = row[1] == DRUMNET_BEAT ? row[3] / s->frame_seconds : row[3];
    return (drumnet_event){max_double(time, 0), row[1], row[2], value, row[4], row[5]};
}

/* Beats and bars
 *
 * A step costs as much as several frames, so its loops are shared out among the calls that follow it. Its
 * beat must still be announced before it falls, so the nearer that is foreseen, the fewer calls share them.
 * This decides only when an event is reported, never what it is. */

/* The first beat of a pulse is not foreseen. On MDB Drums, a longer wait made it come after it fell. */
#define LONGEST_SPREAD_FRAMES 3

static void track_until(drumnet_stream *s, int last_loop) {
    if (s->next_loop == TRACK_LOOPS) return;
    track(&s->model, s->next_loop, last_loop);
    s->next_loop = last_loop;
    if (last_loop == TRACK_LOOPS && s->model.beat[1] >= 0) {
        push(&s->queue, event_of(s, s->model.beat, s->step_start), s->model.beat[COLUMNS]);
    }
}

static void begin_step(drumnet_stream *s) {
    track_until(s, TRACK_LOOPS);
    memcpy(s->model.step_roll, s->roll, sizeof s->roll);
    memcpy(s->model.tempo_range, s->tempo_range, sizeof s->tempo_range);
    /* Only half of the frames until that beat, since this step may find it to be sooner. */
    float frames = (s->model.next_beat[0] - STEP_FRAMES - ROLL_LAG_FRAMES - 1) / 2;
    s->allowed = (int)(min_float(max_float(frames, 0.75f), LONGEST_SPREAD_FRAMES) * (float)s->resampler.hop);
    s->step_start = s->frames - STEP_FRAMES;
    s->next_loop = 0;
}

/* The part that levels the cost of the calls that are left, if they are as long as this one. */
static void track_a_share(drumnet_stream *s, size_t count, int64_t transcribed_frames) {
    if (s->next_loop == TRACK_LOOPS || !count) return;
    const int hop = s->resampler.hop;
    const int64_t left = s->allowed - (s->frames - s->step_start - STEP_FRAMES) * hop - s->waiting;
    int last_loop = TRACK_LOOPS;
    if (left > 0 && (size_t)left >= count) {
        const int64_t later_calls = left / (int64_t)count, frame_cost = transcribe_costs[TRANSCRIBE_LOOPS];
        const int64_t frames = transcribed_frames + (s->waiting + later_calls * (int64_t)count) / hop;
        const int64_t done = track_costs[s->next_loop];
        const int64_t level = (track_costs[TRACK_LOOPS] - done + frames * frame_cost) / (later_calls + 1);
        /* Any call may cost what a frame does, and then short blocks have their beat the sooner. */
        const int64_t budget = level > frame_cost ? level : frame_cost;
        const int64_t goal = done + budget - transcribed_frames * frame_cost;
        for (last_loop = s->next_loop; last_loop < TRACK_LOOPS; last_loop++) {
            if ((track_costs[last_loop] + track_costs[last_loop + 1]) / 2 > goal) break;
        }
    }
    track_until(s, last_loop);
}

/* Hits */

/* Runs the first half of the step on the frame that has just filled. */
static void transcribe_frame(drumnet_stream *s) {
    const int hop = s->resampler.hop;
    resample(&s->resampler, s->model.audio, s->recent + ENDING_FRAMES * hop);
    memmove(s->recent, s->recent + hop, (size_t)(ENDING_FRAMES * hop) * sizeof(float));
    transcribe(&s->model, 0, TRANSCRIBE_LOOPS);
    memcpy(s->roll + s->frames % STEP_FRAMES * ROLES, s->model.roll, sizeof s->model.roll);
    s->frames++;
    s->waiting = 0;
}

/* The last frame's, up to `end` in seconds. One on the last sample may be placed just after that. */
static void report_hits(drumnet_stream *s, double end) {
    for (const double *row = s->model.hits; row < s->model.hits + HIT_ROWS * COLUMNS; row += COLUMNS) {
        if (row[1] < 0) continue;
        drumnet_event hit = event_of(s, row, s->frames - 1);
        if (hit.time >= end + s->frame_seconds / 2) continue;
        hit.time = min_double(hit.time, end);
        push(&s->queue, hit, 0);
    }
}

static void restart(drumnet_stream *s) {
    start(&s->model, 0, START_LOOPS);
    reset_resampler(&s->resampler);
    memset(s->recent, 0, (size_t)((ENDING_FRAMES + 1) * s->resampler.hop) * sizeof(float));
    s->model.next_beat[0] = 0;
    s->frames = s->waiting = 0;
    s->next_loop = TRACK_LOOPS;
}

/* The interface */

drumnet_stream *drumnet_create(int sample_rate) {
    if (sample_rate < MIN_SAMPLE_RATE || sample_rate > MAX_SAMPLE_RATE) return NULL;
    const resampler r = resampler_for(sample_rate);
    const size_t own_floats = (size_t)((2 * ENDING_FRAMES + 1) * r.hop);
    const size_t bytes = sizeof(drumnet_stream) + (own_floats + resampler_floats(&r)) * sizeof(float);
    drumnet_stream *s = calloc(1, bytes);
    if (!s) return NULL;
    /* The system gives a page only when it is first written, and that must not be in the callback. */
    for (size_t at = 0; at < bytes; at += 1024) ((volatile char *)s)[at] = 0;

    s->recent = (float *)(s + 1);
    s->ending = s->recent + (ENDING_FRAMES + 1) * r.hop;
    s->resampler = r;
    design_filters(&s->resampler, s->recent + own_floats);
    s->frame_seconds = (double)r.hop / sample_rate;
    s->delay_seconds = (double)r.reach / sample_rate;
    memcpy(s->model.sensitivity, (const float[]){FIRST_SENSITIVITY}, sizeof s->model.sensitivity);
    memcpy(s->tempo_range, (const float[]){FIRST_TEMPO_RANGE}, sizeof s->tempo_range);
    s->model.gate_db[0] = OPEN_GATE_DB;
    s->model.uses_avx2[0] = can_use_avx2();

    /* One step of silence does the same for the pages of the weights and the code. */
    restart(s);
    transcribe_frame(s);
    track(&s->model, 0, TRACK_LOOPS);
    drumnet_reset(s);
    return s;
}

void drumnet_destroy(drumnet_stream *s) { free(s); }

void drumnet_reset(drumnet_stream *s) {
    restart(s);
    s->queue.count = s->queue.dropped = 0;
    s->queue.meter = -1;
}

size_t drumnet_process(drumnet_stream *s, const float *samples, size_t count, drumnet_event *events,
                       size_t capacity) {
    const unsigned mode = flush_subnormals();
    const int hop = s->resampler.hop;
    const int64_t frames_before = s->frames;
    open_queue(&s->queue, events, capacity);
    for (size_t used = 0; used < count;) {
        const size_t missing = (size_t)(hop - s->waiting);
        const size_t taken = count - used < missing ? count - used : missing;
        memcpy(s->recent + ENDING_FRAMES * hop + s->waiting, samples + used, taken * sizeof(float));
        s->waiting += (int)taken;
        used += taken;
        if (s->waiting < hop) break;
        transcribe_frame(s);
        report_hits(s, 1e300);
        if (s->frames % STEP_FRAMES == 0) begin_step(s);
    }
    track_a_share(s, count, s->frames - frames_before);
    restore_mode(mode);
    return capacity - s->queue.room;
}

size_t drumnet_flush(drumnet_stream *s, drumnet_event *events, size_t capacity) {
    const int hop = s->resampler.hop, span = ENDING_FRAMES * hop;
    const int64_t samples = s->frames * hop + s->waiting;
    open_queue(&s->queue, events, capacity);
    if (samples) {
        const unsigned mode = flush_subnormals();
        track_until(s, TRACK_LOOPS);
        for (int at = 0; at < span; at += hop) {
            make_playable(s->ending + at, s->recent + s->waiting + at, hop);
        }
        const ending e = ending_of(s->ending, hop, samples < span ? (int)samples : span);
        for (int n = 0; n < TAIL_FRAMES * hop; n++) {
            s->recent[span + s->waiting++] = sample_after(&e, n);
            if (s->waiting < hop) continue;
            transcribe_frame(s);
            report_hits(s, (double)samples * s->frame_seconds / hop);
        }
        restart(s);
        restore_mode(mode);
    }
    return capacity - s->queue.room;
}

static float within(float value, float least, float most) { return min_float(max_float(value, least), most); }

void drumnet_set_sensitivity(drumnet_stream *s, int drum, float amount) {
    for (int each = 0; each < DRUMS && !is_nan(amount); each++) {
        if (drum == each || drum == -1) s->model.sensitivity[each] = within(amount, -1, 1);
    }
}

void drumnet_set_gate(drumnet_stream *s, float dbfs) {
    if (!is_nan(dbfs)) s->model.gate_db[0] = within(dbfs, OPEN_GATE_DB, -OPEN_GATE_DB);
}

void drumnet_set_tempo_range(drumnet_stream *s, float low, float high) {
    if (is_nan(low) || is_nan(high) || low > high) return;
    const int is_free = low == 0 && high == 0;
    s->tempo_range[0] = is_free ? 0 : within(low, SLOWEST_BPM, FASTEST_BPM);
    s->tempo_range[1] = is_free ? 0 : within(high, SLOWEST_BPM, FASTEST_BPM);
}

const char *drumnet_drum_name(int index) {
    static const char names[DRUMS][NAME_BYTES] = {DRUM_NAMES};
    return index >= 0 && index < DRUMS ? names[index] : NULL;
}

const char *drumnet_time_signature(const drumnet_stream *s) {
    static const char names[METERS][8] = {TIME_SIGNATURES};
    return s->queue.meter < 0 ? NULL : names[s->queue.meter];
}

double drumnet_delay_seconds(const drumnet_stream *s) {
    return (LATEST_REPORT_FRAMES + 1.5) * s->frame_seconds + s->delay_seconds;
}

size_t drumnet_dropped_events(const drumnet_stream *s) { return s->queue.dropped; }

const char *drumnet_version(void) { return VERSION; }
