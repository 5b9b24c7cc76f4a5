/* A mass that a force pushes, as a co-simulation FMU of FMI 2.0. Its position is in mm.
 *
 * It has only those of FMI's functions that a run calls.
 */
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

/* The value references of modelDescription.xml. */
enum { FORCE, POSITION, SPEED, MASS, COUNT };
static const double START[COUNT] = {[MASS] = 1};

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean is_final) {
    double *v = c, acceleration = v[FORCE] / v[MASS];
    v[POSITION] += 1000 * h * (v[SPEED] + h * acceleration / 2);
    v[SPEED] += h * acceleration;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Real to[]) {
    double *v = c;
    for (size_t i = 0; i < n; i++) {
        if (at[i] >= COUNT) return fmi2Error;
        to[i] = v[at[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t n,
                       const fmi2Real from[]) {
    for (size_t i = 0; i < n; i++) {
        if (at[i] >= COUNT) return fmi2Error;
        ((double *)c)[at[i]] = from[i];
    }
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid,
                              fmi2String resources, const fmi2CallbackFunctions *host,
                              fmi2Boolean visible, fmi2Boolean logging) {
    double *v = malloc(sizeof START);
    return v ? memcpy(v, START, sizeof START) : NULL;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
void fmi2FreeInstance(fmi2Component c) { free(c); }
