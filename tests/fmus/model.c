/* A lag with a load, or a PI law, for FMI 2 and 3. All of its state is global, as in much exported code. */
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#ifdef LAW
enum { SETPOINT, MEASUREMENT, COMMAND, KP, TI, INTEGRAL, MOST_TIME, COUNT };
static double v[COUNT] = {0, 0, 0, 2, 10, 0.5, 1e300};
#else
enum { VALVE, LOAD, LEVEL, GAIN, LAG, IS_EULER, MOST_TIME, COUNT };
static double v[COUNT] = {0.5, 0, 1, 2, 10, 0, 1e300};
#endif

static void (*log2_)(void *, const char *, int, const char *, const char *, ...);
static void (*log3_)(void *, int, const char *, const char *);

static int step(double time, double size) {
    if (time > v[MOST_TIME]) {
        if (log2_) log2_(0, "model", 3, "error", "out of time");
        if (log3_) log3_(0, 3, "error", "out of time");
        return 3;
    }
#ifdef LAW
    double error = v[SETPOINT] - v[MEASUREMENT];
    v[INTEGRAL] += v[KP] * size / v[TI] * error;
    v[COMMAND] = v[KP] * error + v[INTEGRAL];
#else
    double share = v[IS_EULER] ? size / v[LAG] : -expm1(-size / v[LAG]);
    v[LEVEL] += share * (v[GAIN] * (v[VALVE] - v[LOAD]) - v[LEVEL]);
#endif
    return 0;
}

static int set(const unsigned *which, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) v[which[i]] = values[i];
    return 0;
}

static int get(const unsigned *which, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) values[i] = v[which[i]];
    return 0;
}

static int keep(const void *from, void **state) { return !(*state = memcpy(malloc(sizeof v), from, sizeof v)); }

#define BOTH(two, three, arguments, body) int fmi2##two arguments { return body; } int fmi3##three arguments { return body; }
BOTH(EnterInitializationMode, EnterInitializationMode, (void *c), 0)
BOTH(ExitInitializationMode, ExitInitializationMode, (void *c), 0)
BOTH(FreeInstance, FreeInstance, (void *c), 0)
BOTH(SetReal, SetFloat64, (void *c, const unsigned *which, size_t count, const double *values), set(which, count, values))
BOTH(GetReal, GetFloat64, (void *c, const unsigned *which, size_t count, double *values), get(which, count, values))
BOTH(DoStep, DoStep, (void *c, double time, double size), step(time, size))
BOTH(GetFMUstate, GetFMUState, (void *c, void **state), keep(v, state))
BOTH(SetFMUstate, SetFMUState, (void *c, void *state), !memcpy(v, state, sizeof v))
BOTH(FreeFMUstate, FreeFMUState, (void *c, void **state), (free(*state), 0))
BOTH(SerializedFMUstateSize, SerializedFMUStateSize, (void *c, void *state, size_t *size), !(*size = sizeof v))
BOTH(SerializeFMUstate, SerializeFMUState, (void *c, void *state, char *to, size_t size), !memcpy(to, state, size))
BOTH(DeSerializeFMUstate, DeserializeFMUState, (void *c, const char *from, size_t size, void **state), keep(from, state))

int fmi2SetupExperiment(void *c) { return 0; }

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, void *const *callbacks) {
    memcpy(&log2_, callbacks, sizeof log2_);
    return v;
}

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, _Bool visible,
                                  _Bool logging, _Bool events, _Bool early, const unsigned *required, size_t count,
                                  void *environment, void (*log)(void *, int, const char *, const char *)) {
    log3_ = log;
    return v;
}
