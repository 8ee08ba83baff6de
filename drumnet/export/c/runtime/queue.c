/* The events that wait for room in the host's array. */

#define QUEUED_EVENTS 16384

/* Half the size of a drumnet_event, and as exact: the model gives single precision. */
typedef struct {
    double time;
    float value, confidence;
    uint16_t kind, index, detail, meter;
} queued_event;

typedef struct {
    size_t first, count, dropped;
    drumnet_event *out; /* where the running call writes, and how much more fits there */
    size_t room;
    int meter; /* of the last beat that was written, or -1 */
    queued_event waiting[QUEUED_EVENTS];
} queue;

static void deliver(queue *q) {
    for (; q->count && q->room; q->count--, q->room--, q->first = (q->first + 1) % QUEUED_EVENTS) {
        const queued_event *e = &q->waiting[q->first];
        *q->out++ = (drumnet_event){e->time, e->kind, e->index, e->value, e->confidence, e->detail};
        if (e->kind == DRUMNET_BEAT) q->meter = e->meter;
    }
}

static void open_queue(queue *q, drumnet_event *events, size_t capacity) {
    q->out = events;
    q->room = capacity;
    deliver(q);
}

static uint16_t small_number(double value) { return (uint16_t)in_range(to_int(value), UINT16_MAX); }

/* `meter` is a beat's place in TIME_SIGNATURES. */
static void push(queue *q, drumnet_event e, double meter) {
    if (q->count == QUEUED_EVENTS) {
        q->dropped++;
        return;
    }
    q->waiting[(q->first + q->count++) % QUEUED_EVENTS] = (queued_event){
        e.time,
        (float)e.value,
        (float)e.confidence,
        small_number(e.kind),
        small_number(e.index),
        small_number(e.detail),
        (uint16_t)in_range(to_int(meter), METERS),
    };
    deliver(q);
}
