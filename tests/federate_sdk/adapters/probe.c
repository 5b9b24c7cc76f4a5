/* An FMU of FMI 2.0 or 3.0 that integrates gain * u, repeats a value of each type, and misbehaves
 * on request. An input and the output that repeats it are one cell. Its state is global, so two
 * instances in one copy of the library would mix. */
#include <math.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { U, X, GAIN, LENGTH, TROUBLE_AT, OFFSET, TOLERANCE, CLOCK, REALS };
enum { NONE, WARN, DISCARD, ERROR, FATAL, END, CRASH };
enum { TROUBLE = 10, COUNT, MODE, FLAG, TEXT, SMALL, HUGE_ONE, SINGLE, BLOB, ROWS, MATRIX };
#define CELL(reference) ((reference) % 100)

static double reals[REALS] = {[GAIN] = 1}, now, stop_time, matrix[16];
static int64_t whole[32] = {[MODE] = 1, [ROWS] = 1};
static char text[100], resources[1000];
static int is_configuring, has_failed, has_ended;
static void say(int status, const char *what);

static int step(double time, double length) {
    if (fabs(time - now) > 1e-12 || length <= 0 || has_ended) return say(3, "A bad step"), 3;
    reals[CLOCK] = now = time + length;
    if (now > stop_time + 1e-9) return say(3, "Past the stop time"), 3;
    reals[X] += reals[GAIN] * reals[U] * length;
    reals[LENGTH] = length;
    if (now < reals[TROUBLE_AT] - 1e-12) return 0;
    if (whole[TROUBLE] == CRASH) raise(SIGKILL);
    if (whole[TROUBLE] == END) return has_ended = 1, 0;
    has_failed = whole[TROUBLE] >= ERROR;
    if (whole[TROUBLE]) say(whole[TROUBLE], "The boiler is dry");
    return whole[TROUBLE];
}

#define EXPERIMENT(flag) \
    (void *c, flag has_tolerance, double tolerance, double from, flag ends, double to) { \
    reals[TOLERANCE] = has_tolerance ? tolerance : -1; \
    reals[CLOCK] = now = from, stop_time = ends ? to : INFINITY; \
    return 0; \
}

static int start(void) {
    FILE *file = fopen(strcat(resources, "/offset.txt"), "r");
    if (!file || fscanf(file, "%lf", &reals[OFFSET]) != 1) return say(3, "No offset.txt"), 3;
    return fclose(file);
}

static int stop(void) { return has_failed ? raise(SIGKILL) : 0; }

/* A state is its own serialized form. It has the stop time, as those of the Reference FMUs do. */
typedef struct { double reals[REALS], now, stop_time; } State;
static int get_state(void **to) {
    State *state = *to = malloc(sizeof(State));
    memcpy(state->reals, reals, sizeof reals);
    return state->now = now, state->stop_time = stop_time, 0;
}
static int set_state(const State *state) {
    memcpy(reals, state->reals, sizeof reals);
    return now = state->now, stop_time = state->stop_time, 0;
}
static int copy_state(void *to, const void *from) { return memcpy(to, from, sizeof(State)), 0; }

#define EACH(statement) { for (size_t i = 0; i < n; i++) statement; return 0; }
#define AT void *c, const unsigned at[], size_t n

#if VERSION == 2
#include "fmi2Functions.h"

static const fmi2CallbackFunctions *host;
static void say(int status, const char *what) {
    host->logger(host->componentEnvironment, "probe", status, "", "%s at %g.", what, now);
}
void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri,
                      const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    host = callbacks;
    strcpy(resources, uri + strlen("file://"));
    return strcmp(guid, "probe") ? say(3, "A wrong token"), NULL : reals;
}
fmi2Status fmi2SetupExperiment EXPERIMENT(int)
fmi2Status fmi2EnterInitializationMode(void *c) { return 0; }
fmi2Status fmi2ExitInitializationMode(void *c) { return start(); }
fmi2Status fmi2Terminate(void *c) { return stop(); }
fmi2Status fmi2DoStep(void *c, double time, double length, int is_final) {
    int status = step(time, length);
    return has_ended ? fmi2Discard : status;
}
fmi2Status fmi2GetBooleanStatus(void *c, fmi2StatusKind k, int *to) { return *to = has_ended, 0; }
fmi2Status fmi2GetFMUstate(void *c, void **s) { return get_state(s); }
fmi2Status fmi2SetFMUstate(void *c, void *s) { return set_state(s); }
fmi2Status fmi2FreeFMUstate(void *c, void **s) { return free(*s), 0; }
fmi2Status fmi2SerializedFMUstateSize(void *c, void *s, size_t *n) { return *n = sizeof(State), 0; }
fmi2Status fmi2SerializeFMUstate(void *c, void *s, char b[], size_t n) { return copy_state(b, s); }
fmi2Status fmi2DeSerializeFMUstate(void *c, const char b[], size_t n, void **s) {
    return copy_state(*s = malloc(sizeof(State)), b);
}
fmi2Status fmi2GetReal(AT, double v[]) EACH(v[i] = reals[at[i]])
fmi2Status fmi2SetReal(AT, const double v[]) EACH(reals[at[i]] = v[i])
fmi2Status fmi2GetInteger(AT, int v[]) EACH(v[i] = whole[CELL(at[i])])
fmi2Status fmi2SetInteger(AT, const int v[]) EACH(whole[at[i]] = v[i])
fmi2Status fmi2GetBoolean(AT, int v[]) EACH(v[i] = whole[CELL(at[i])])
fmi2Status fmi2SetBoolean(AT, const int v[]) EACH(whole[at[i]] = v[i])
fmi2Status fmi2GetString(AT, fmi2String v[]) EACH(v[i] = text)
fmi2Status fmi2SetString(AT, const fmi2String v[]) EACH(strcpy(text, v[i]))

#else
#include "fmi3Functions.h"

static fmi3LogMessageCallback logger;
static uint8_t blob[100];
static size_t blob_size;
static float single;
static void say(int status, const char *what) {
    char message[100];
    snprintf(message, sizeof message, "%s at %g.", what, now);
    logger(NULL, status, "", message);
}
void *fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String path, bool a,
                                  bool b, bool c, bool d, const unsigned e[], size_t f, void *g,
                                  fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback h) {
    logger = log;
    strcpy(resources, path);
    return strcmp(token, "probe") ? say(3, "A wrong token"), NULL : reals;
}
fmi3Status fmi3EnterConfigurationMode(void *c) { return is_configuring = 1, 0; }
fmi3Status fmi3ExitConfigurationMode(void *c) { return is_configuring = 0; }
fmi3Status fmi3EnterInitializationMode EXPERIMENT(bool)
fmi3Status fmi3ExitInitializationMode(void *c) { return start(); }
fmi3Status fmi3Terminate(void *c) { return stop(); }
fmi3Status fmi3DoStep(void *c, double time, double length, bool is_final, bool *event, bool *ends,
                      bool *early, double *last) {
    int status = step(time, length);
    *event = *early = false, *ends = has_ended, *last = now;
    return status;
}
fmi3Status fmi3GetFMUState(void *c, void **s) { return get_state(s); }
fmi3Status fmi3SetFMUState(void *c, void *s) { return set_state(s); }
fmi3Status fmi3FreeFMUState(void *c, void **s) { return free(*s), 0; }
fmi3Status fmi3SerializedFMUStateSize(void *c, void *s, size_t *n) { return *n = sizeof(State), 0; }
fmi3Status fmi3SerializeFMUState(void *c, void *s, uint8_t b[], size_t n) { return copy_state(b, s); }
fmi3Status fmi3DeserializeFMUState(void *c, const uint8_t b[], size_t n, void **s) {
    return copy_state(*s = malloc(sizeof(State)), b);
}
#define CELLS(Name, type, cell) \
    fmi3Status fmi3Get##Name(AT, type v[], size_t m) EACH(v[i] = cell) \
    fmi3Status fmi3Set##Name(AT, const type v[], size_t m) { \
        if ((at[0] == ROWS) != is_configuring) return say(3, "The wrong mode"), 3; \
        EACH(cell = v[i]) \
    }
CELLS(Int8, int8_t, whole[CELL(at[i])])
CELLS(Int32, int32_t, whole[CELL(at[i])])
CELLS(Int64, int64_t, whole[CELL(at[i])])
CELLS(UInt64, uint64_t, whole[CELL(at[i])])
CELLS(Boolean, bool, whole[CELL(at[i])])
CELLS(Float32, float, single)
#define FLOATS(copy) { \
        for (size_t i = 0; i < n; i++) { \
            int is_matrix = CELL(at[i]) == MATRIX; \
            double *cells = is_matrix ? matrix : &reals[at[i]]; \
            for (int k = 0; k < (is_matrix ? 2 * whole[ROWS] : 1); k++, m--) copy; \
        } \
        return m ? say(3, "A wrong count"), 3 : 0; \
    }
fmi3Status fmi3GetFloat64(AT, double v[], size_t m) FLOATS(*v++ = cells[k])
fmi3Status fmi3SetFloat64(AT, const double v[], size_t m) FLOATS(cells[k] = *v++)
fmi3Status fmi3GetString(AT, fmi3String v[], size_t m) EACH(v[i] = text)
fmi3Status fmi3SetString(AT, const fmi3String v[], size_t m) EACH(strcpy(text, v[i]))
fmi3Status fmi3GetBinary(AT, size_t sizes[], fmi3Binary v[], size_t m)
    EACH((v[i] = blob, sizes[i] = blob_size))
fmi3Status fmi3SetBinary(AT, const size_t sizes[], const fmi3Binary v[], size_t m)
    EACH(memcpy(blob, v[i], blob_size = sizes[i]))
#endif
