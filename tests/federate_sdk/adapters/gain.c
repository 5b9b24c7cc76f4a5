/* An FMU of FMI 2.0, in C or C++, with y = k * u + b at once and x' = u. It has only the functions
 * that a run calls, and is as strict about times as the standard allows. It has quirks on request. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#ifdef __cplusplus
#include <string>
extern "C" {
#endif
#ifndef BIAS
#define BIAS 0
#endif

enum { U, Y, K, B, X, CLOCK, PROCESS, QUIRK, CONSTANT, CELLS };
enum { SHARES = 1, CRASHES, EXITS, HANGS, FAILS, WRITES, SPAWNS };
typedef struct { void (*say)(void *, const char *, int, const char *, const char *, ...), *a, *b, *c, *host; } Host;
static double v[CELLS], stop = 1e300, summed;
static int whole, logs;
static char name[200], text[200];
static Host host;

void *fmi2Instantiate(char *given, int t, char *guid, char *uri, Host *h, int shows, int logging) {
    v[K] = 1, v[B] = BIAS, v[PROCESS] = getpid(), v[CONSTANT] = 7, host = *h, logs = logging;
#ifdef __cplusplus
    v[B] += std::stod(std::string("100"));
#endif
    return snprintf(name, sizeof name, "%s", given), v;
}
int fmi2SetDebugLogging(void *c, int on, size_t n, char **categories) { return logs = on, 0; }
int fmi2SetupExperiment(void *c, int a, double tolerance, double from, int ends, double to) {
    return v[CLOCK] = summed = from, stop = ends ? to : stop, 0;
}
int fmi2EnterInitializationMode(void *c) { return 0; }
int fmi2ExitInitializationMode(void *c) {
    /* The environment stands for a singleton: the last instance in a process sets it for all. */
    if (v[QUIRK] == SHARES) snprintf(text, sizeof text, "%g", v[B]), setenv("GAIN_BIAS", text, 1);
    if (v[QUIRK] == WRITES) fclose(fopen(name, "wx"));
    return 0;
}
int fmi2DoStep(void *c, double time, double length, int is_final) {
    int quirk = (int)v[QUIRK];
    if ((quirk == FAILS && logs) || quirk == CRASHES) host.say(host.host, name, 3, "", "Dry at %g", time);
    if (quirk == SHARES) v[B] = atof(getenv("GAIN_BIAS"));
    if (quirk == CRASHES) raise(SIGKILL);
    if (quirk == EXITS) exit(0);
    if (quirk == SPAWNS && !fork()) execlp("sleep", "sleep", "600", (char *)0);
    if (quirk == HANGS || quirk == SPAWNS) for (fclose(fopen("hangs", "w"));;) pause();
    v[X] += v[U] * length, v[CLOCK] = time + length, summed += length;
    return quirk == FAILS || v[CLOCK] > stop || summed > stop ? 3 : 0;
}
int fmi2GetReal(void *c, unsigned *at, size_t n, double *to) {
    for (v[Y] = v[K] * v[U] + v[B]; n--;) to[n] = v[at[n]];
    return 0;
}
int fmi2SetReal(void *c, unsigned *at, size_t n, double *from) {
    for (size_t i = 0; i < n; i++) v[at[i]] = from[i];
    return 0;
}
int fmi2GetInteger(void *c, unsigned *at, size_t n, int *to) { return *to = whole, 0; }
int fmi2SetInteger(void *c, unsigned *at, size_t n, int *from) { return whole = *from, 0; }
int fmi2Terminate(void *c) { return 0; }
#ifdef __cplusplus
}
#endif
