/* An FMU of FMI 3.0 with events of each kind, which refuses any call that its mode does not allow.
 *
 * A ball falls with the acceleration u - 2, and bounces where h is 0, at half its speed. A timer
 * rings `wait` seconds after each change of the discrete input `button`. `echo` is u, and `pair` is
 * gain * the array `two`, turned round, plus 1. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3Functions.h"

enum { U, H, V, RINGS, WAIT, BUTTON, ECHO, END_AT, EVENTS, GAIN, ZENO, TWO, PAIR = 13, COUNT = 15 };
enum { NEW, STARTING, EVENT, STEP };
typedef struct {
    double v[COUNT], time, ring_at, button;
    int mode, has_event_mode, may_return, was_set, needs_event;
} Ball;
#define NEEDS(condition) Ball *ball = c; double *v = ball->v; if (!(condition)) return fmi3Error

static void handle(Ball *ball) {
    double *v = ball->v;
    if (v[H] <= 0 && v[V] < 0) v[H] = 0, v[V] = v[V] > -0.2 ? 2 : -v[V] / 2;
    if (ball->time >= ball->ring_at - 1e-12) v[RINGS]++, ball->ring_at = INFINITY;
    if (v[BUTTON] != ball->button) ball->button = v[BUTTON], ball->ring_at = ball->time + v[WAIT];
    if (v[ZENO]) ball->ring_at = ball->time;
}

fmi3Status fmi3DoStep(void *c, double time, double length, bool is_final, bool *event, bool *ends,
                      bool *early, double *last) {
    NEEDS(ball->mode == STEP && !ball->needs_event && length > 0);
    double until = time + length, a = v[U] - 2;
    if (fabs(time - ball->time) > 1e-12) return fmi3Error;
    if (ball->has_event_mode && !v[ZENO] && until > ball->ring_at + 1e-9) return fmi3Error;
    *event = *early = *ends = ball->was_set = 0;
    while (ball->time < until) {
        double fall = (v[V] + sqrt(v[V] * v[V] - 2 * a * v[H])) / -a;
        double h = fmin(fall, until - ball->time);
        int hits = h == fall;
        v[H] = hits ? 0 : fmax(0, v[H] + h * (v[V] + h * a / 2));
        v[V] += h * a, ball->time = hits ? ball->time + h : until;
        *ends = v[END_AT] && hits && ball->time >= v[END_AT];
        if (hits && ball->has_event_mode) *event = ball->needs_event = 1;
        if (!ball->has_event_mode || !ball->may_return) handle(ball);
        if (hits && ball->may_return) *early = ball->time < until, until = ball->time;
    }
    return *last = ball->time, fmi3OK;
}

fmi3Status fmi3UpdateDiscreteStates(void *c, bool *again, bool *ends, bool *a, bool *b,
                                    bool *is_timed, double *next) {
    NEEDS(ball->mode == EVENT);
    handle(ball);
    v[EVENTS]++, *again = *ends = *a = *b = ball->needs_event = 0;
    return *is_timed = ball->ring_at < INFINITY, *next = ball->ring_at, fmi3OK;
}

fmi3Status fmi3GetFloat64(void *c, const unsigned at[], size_t n, double to[], size_t m) {
    NEEDS(ball->mode != STEP || !ball->has_event_mode || !ball->was_set);
    v[ECHO] = v[U], v[PAIR] = v[GAIN] * v[TWO + 1] + 1, v[PAIR + 1] = v[GAIN] * v[TWO] + 1;
    for (size_t i = 0; i < n; i++)
        for (int k = 0; k <= (at[i] >= TWO); k++) *to++ = v[at[i] + k];
    return fmi3OK;
}

fmi3Status fmi3SetFloat64(void *c, const unsigned at[], size_t n, const double from[], size_t m) {
    NEEDS(1);
    for (size_t i = 0; i < n; i++) {
        if (at[i] == BUTTON && ball->mode == STEP && ball->has_event_mode) return fmi3Error;
        for (int k = 0; k <= (at[i] >= TWO); k++) v[at[i] + k] = *from++;
    }
    return ball->was_set = ball->mode == STEP, fmi3OK;
}

void *fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String path, bool visible,
                                  bool logging, bool has_event_mode, bool may_return,
                                  const unsigned e[], size_t f, void *g, fmi3LogMessageCallback log,
                                  fmi3IntermediateUpdateCallback h) {
    Ball *ball = calloc(1, sizeof(Ball));
    ball->has_event_mode = has_event_mode, ball->may_return = may_return;
    return ball->v[H] = ball->v[WAIT] = 1, ball->ring_at = INFINITY, ball;
}
fmi3Status fmi3EnterInitializationMode(void *c, bool a, double b, double t, bool d, double e) {
    NEEDS(ball->mode == NEW);
    return ball->time = t, ball->mode = STARTING, fmi3OK;
}
fmi3Status fmi3ExitInitializationMode(void *c) {
    NEEDS(ball->mode == STARTING);
    return ball->mode = ball->has_event_mode ? EVENT : STEP, fmi3OK;
}
fmi3Status fmi3EnterEventMode(void *c) {
    NEEDS(ball->mode == STEP && ball->has_event_mode);
    return ball->mode = EVENT, ball->was_set = 0, fmi3OK;
}
fmi3Status fmi3EnterStepMode(void *c) {
    NEEDS(ball->mode == EVENT);
    return ball->mode = STEP, fmi3OK;
}
fmi3Status fmi3Terminate(void *c) { return fmi3OK; }
void fmi3FreeInstance(void *c) { free(c); }

static void *copy(const void *from) { return memcpy(malloc(sizeof(Ball)), from, sizeof(Ball)); }
fmi3Status fmi3GetFMUState(void *c, void **s) { return *s = copy(c), 0; }
fmi3Status fmi3SetFMUState(void *c, void *s) { return memcpy(c, s, sizeof(Ball)), 0; }
fmi3Status fmi3FreeFMUState(void *c, void **s) { return free(*s), 0; }
fmi3Status fmi3SerializedFMUStateSize(void *c, void *s, size_t *n) { return *n = sizeof(Ball), 0; }
fmi3Status fmi3SerializeFMUState(void *c, void *s, uint8_t b[], size_t n) {
    return memcpy(b, s, n), 0;
}
fmi3Status fmi3DeserializeFMUState(void *c, const uint8_t b[], size_t n, void **s) {
    return *s = copy(b), 0;
}
