/* An FMU of FMI 2.0 with a state x, and an output y that may follow its inputs u and w at once:
 *
 *     dx/dt = a x + b u        y = c x + shape(d u + e w) + bias
 *
 * It counts its calls, and on request starts at x = u or refuses a get straight after a set. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

enum { U, W, Y, X, A, B, C, D, E, BIAS, SHAPE, STEADY, STRICT, STEPS, GETS, COUNT };
enum { LINEAR, COSINE, LIMITED, SQUARE, INVERSE };
typedef struct { double v[COUNT], time; int is_starting, was_set; } Block;

static void update(Block *block) {
    double *v = block->v, z = v[D] * v[U] + v[E] * v[W];
    double shaped[] = {z, cos(z), fmax(-1, fmin(1, z)), z * z, 1 / z};
    if (block->is_starting && v[STEADY]) v[X] = v[U];
    v[Y] = v[C] * v[X] + shaped[(int)v[SHAPE]] + v[BIAS];
}

void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri,
                      const fmi2CallbackFunctions *host, int visible, int logging) {
    return calloc(1, sizeof(Block));
}
void fmi2FreeInstance(void *c) { free(c); }
fmi2Status fmi2SetupExperiment(void *c, int a, double b, double d, int e, double f) { return 0; }
fmi2Status fmi2EnterInitializationMode(void *c) { return ((Block *)c)->is_starting = 1, 0; }
fmi2Status fmi2ExitInitializationMode(void *c) {
    Block *block = c;
    update(block);
    block->is_starting = block->was_set = 0;
    return isfinite(block->v[Y]) ? fmi2OK : fmi2Error;
}
fmi2Status fmi2Terminate(void *c) { return 0; }
fmi2Status fmi2DoStep(void *c, double time, double length, int is_final) {
    Block *block = c;
    double *v = block->v;
    if (block->is_starting || length <= 0 || fabs(time - block->time) > 1e-12) return fmi2Error;
    v[X] += length * (v[A] * v[X] + v[B] * v[U]);
    v[STEPS]++, block->time = time + length, block->was_set = 0;
    return 0;
}
fmi2Status fmi2GetReal(void *c, const unsigned at[], size_t n, double to[]) {
    Block *block = c;
    if (block->v[STRICT] && block->was_set && !block->is_starting) return fmi2Error;
    update(block);
    block->v[GETS]++;
    while (n--) to[n] = block->v[at[n]];
    return 0;
}
fmi2Status fmi2SetReal(void *c, const unsigned at[], size_t n, const double from[]) {
    while (n--) ((Block *)c)->v[at[n]] = from[n];
    return ((Block *)c)->was_set = 1, 0;
}

static void *copy(const void *from) { return memcpy(malloc(sizeof(Block)), from, sizeof(Block)); }
fmi2Status fmi2GetFMUstate(void *c, void **s) { return *s = copy(c), 0; }
fmi2Status fmi2SetFMUstate(void *c, void *s) { return memcpy(c, s, sizeof(Block)), 0; }
fmi2Status fmi2FreeFMUstate(void *c, void **s) { return free(*s), 0; }
fmi2Status fmi2SerializedFMUstateSize(void *c, void *s, size_t *n) { return *n = sizeof(Block), 0; }
fmi2Status fmi2SerializeFMUstate(void *c, void *s, char b[], size_t n) { return memcpy(b, s, n), 0; }
fmi2Status fmi2DeSerializeFMUstate(void *c, const char b[], size_t n, void **s) {
    return *s = copy(b), 0;
}
