/* An oven for FMI 2 and 3, solved exactly: 50 s * dT/dt = ambient + 40 * (power * elements - load) - T.

   Its parameters switch on the habits of real exports. Every type of variable shares one array of values, so
   that the description alone says which type each has. Where OVEN_CALLS names a file, each call is noted there. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POWER, LOAD, T, AMBIENT, ELEMENTS, FIRST_T, STOPS_ABOVE, STOP_STATUS, WARNS_ABOVE, IS_MUTE, ONLY_STEP,
       MOVES_EVERY, TOLD_START, TOLD_STOP, TOLD_TOLERANCE, TIME, FIRST_POWER, RUNS_PROGRAM, COUNT };
static const double STARTS[COUNT] = {0.5, 0, 0, 10, 1, 30, 1e300, 3, 1e300};
enum { OK, WARNING, DISCARD, ERROR, ONLY_WARNS_OF_ERROR = 8, ASKS_TO_END };

typedef struct {
    double v[COUNT];
    long number;
    bool is_logging;
    char resources[1000];
    void (*log2)(void *, const char *, int, const char *, const char *, ...);
    void (*log3)(void *, int, const char *, const char *);
} Oven;

#ifdef IN_RUN_TIME /* its memory is a global of another library */
extern double run_time_memory[];
#define NEW_OVEN memset(run_time_memory, 0, sizeof(Oven))
#define FREE_OVEN(oven)
#else
#define NEW_OVEN calloc(1, sizeof(Oven))
#define FREE_OVEN(oven) free(oven)
#endif

static int called(Oven *oven, const char *name) {
    FILE *file = getenv("OVEN_CALLS") ? fopen(getenv("OVEN_CALLS"), "a") : NULL;
    if (!file) return OK;
    if (!oven->number) oven->number = 1 + ftell(file);
    fprintf(file, "%ld %s\n", oven->number, name);
    return fclose(file);
}

/* It hands back no environment, as some do not. FMI 2 takes the arguments, and FMI 3 the finished text. */
static int say(Oven *oven, int status, const char *format, double value) {
    char text[200];
    snprintf(text, sizeof text, format, value, "degC");
    if (!oven->is_logging || oven->v[IS_MUTE]) return status;
    if (oven->log2) oven->log2(NULL, "oven", status, "", format, value, "degC");
    if (oven->log3) oven->log3(NULL, status, "", text);
    return status;
}

static Oven *new_oven(const char *resources, bool is_logging) {
    Oven *oven = NEW_OVEN;
    memcpy(oven->v, STARTS, sizeof STARTS);
    snprintf(oven->resources, sizeof oven->resources, "%s", resources);
    oven->is_logging = is_logging;
    called(oven, "Instantiate");
#pragma omp parallel num_threads(2)
    oven->v[TIME] = 0;
    return oven;
}

static int set_up(Oven *oven, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    oven->v[TOLD_TOLERANCE] = has_tolerance ? tolerance : -1;
    oven->v[TOLD_START] = oven->v[TIME] = start;
    oven->v[TOLD_STOP] = has_stop ? stop : -1;
    return OK;
}

static int initialise(Oven *oven) {
    char program[1100];
    snprintf(program, sizeof program, "%ssolver", oven->resources);
    if (oven->v[RUNS_PROGRAM] && system(program)) return say(oven, ERROR, "no solver", 0);
    oven->v[T] = oven->v[FIRST_T];
    oven->v[FIRST_POWER] = oven->v[POWER];
    return called(oven, "ExitInitializationMode");
}

static int step(Oven *oven, double time, double size) {
    double *v = oven->v;
    say(oven, OK, "a step at %g", time);
    if (fabs(time - v[TIME]) > 1e-6) return say(oven, ERROR, "the time is not %g", time);
    if (v[ONLY_STEP] && size != v[ONLY_STEP]) return say(oven, ERROR, "cannot take a step of %g", size);
    v[TIME] = time + size;
    if (v[MOVES_EVERY]) size = fmod(v[TIME], v[MOVES_EVERY]) ? 0 : v[MOVES_EVERY];
    v[T] -= expm1(-size / 50) * (v[AMBIENT] + 40 * (v[POWER] * v[ELEMENTS] - v[LOAD]) - v[T]);
    if (v[T] > v[STOPS_ABOVE]) {
        called(oven, "stops");
        if (v[STOP_STATUS] == ONLY_WARNS_OF_ERROR) return say(oven, WARNING, "no data at %.1f", v[T]), ERROR;
        return say(oven, v[STOP_STATUS], "no data at %.1f %s", v[T]);
    }
    if (v[T] <= v[WARNS_ABOVE]) return OK;
    return say(oven, WARNING, oven->log2 ? "#r2# is %.2f %s, off table ##1" : "#2# is %.2f %s, off table ##1", v[T]);
}

#define ACCESS(version, name, type) \
    int fmi##version##Set##name(Oven *oven, const unsigned *which, size_t count, const type *values) { \
        for (size_t i = 0; i < count; i++) oven->v[which[i]] = values[i]; \
        return called(oven, *which <= LOAD ? "SetInput" : "SetParameter"); \
    } \
    int fmi##version##Get##name(Oven *oven, const unsigned *which, size_t count, type *values) { \
        for (size_t i = 0; i < count; i++) values[i] = oven->v[which[i]]; \
        return called(oven, "Get"); \
    }
ACCESS(2, Real, double) ACCESS(2, Integer, int) ACCESS(2, Boolean, int)
ACCESS(3, Float64, double) ACCESS(3, Float32, float) ACCESS(3, Boolean, bool)
ACCESS(3, Int8, int8_t) ACCESS(3, Int16, int16_t) ACCESS(3, Int32, int32_t) ACCESS(3, Int64, int64_t)
ACCESS(3, UInt8, uint8_t) ACCESS(3, UInt16, uint16_t) ACCESS(3, UInt32, uint32_t) ACCESS(3, UInt64, uint64_t)

static int keep(const void *from, void **state) { return !(*state = memcpy(malloc(sizeof STARTS), from, sizeof STARTS)); }
int fmi2GetFMUstate(Oven *oven, void **state) { return keep(oven->v, state); }
int fmi2SetFMUstate(Oven *oven, void *state) { return !memcpy(oven->v, state, sizeof STARTS); }
int fmi2FreeFMUstate(Oven *oven, void **state) { return free(*state), OK; }
int fmi2SerializedFMUstateSize(Oven *oven, void *state, size_t *size) { return !(*size = sizeof STARTS); }
int fmi2SerializeFMUstate(Oven *oven, void *state, char *to, size_t size) { return !memcpy(to, state, size); }
int fmi2DeSerializeFMUstate(Oven *oven, const char *from, size_t size, void **state) { return keep(from, state); }

Oven *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, void *const *callbacks,
                      int is_visible, int is_logging) {
    Oven *oven = new_oven(resources, is_logging);
    memcpy(&oven->log2, callbacks, sizeof oven->log2);
    return oven;
}
int fmi2SetupExperiment(Oven *oven, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    return set_up(oven, has_tolerance, tolerance, start, has_stop, stop);
}
int fmi2SetDebugLogging(Oven *oven, int is_on, size_t count, const char **categories) { return called(oven, *categories); }
int fmi2EnterInitializationMode(Oven *oven) { return called(oven, "EnterInitializationMode"); }
int fmi2ExitInitializationMode(Oven *oven) { return initialise(oven); }
int fmi2DoStep(Oven *oven, double time, double size) { return called(oven, "DoStep"), step(oven, time, size); }
int fmi2Terminate(Oven *oven) { return called(oven, "Terminate"); }
void fmi2FreeInstance(Oven *oven) { called(oven, "FreeInstance"); FREE_OVEN(oven); }

Oven *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool is_visible,
                                  bool is_logging, bool events, bool early, const unsigned *required, size_t count,
                                  void *environment, void (*log)(void *, int, const char *, const char *)) {
    Oven *oven = new_oven(resources, is_logging);
    oven->log3 = log;
    return oven;
}
int fmi3EnterInitializationMode(Oven *oven, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    set_up(oven, has_tolerance, tolerance, start, has_stop, stop);
    return called(oven, "EnterInitializationMode");
}
int fmi3ExitInitializationMode(Oven *oven) { return initialise(oven); }
int fmi3DoStep(Oven *oven, double time, double size, bool never_back, bool *has_event, bool *asks_to_end) {
    int status = fmi2DoStep(oven, time, size);
    *asks_to_end = status == ASKS_TO_END;
    return *asks_to_end ? OK : status;
}
int fmi3Terminate(Oven *oven) { return fmi2Terminate(oven); }
void fmi3FreeInstance(Oven *oven) { fmi2FreeInstance(oven); }
