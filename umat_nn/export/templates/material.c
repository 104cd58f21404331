/* ${law}, as described in ${header}. The routines return the statuses listed there. */
#include "${header}"

#include <float.h>
#include <math.h>
#include <string.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "The checks rely on NaN and infinity: compile this file without -ffast-math and -Ofast."
#endif

const double ${name}_parameters[] = {${values}};

${routines}
void ${name}_initial_state(const double *parameters, double *state)
{
    initial(parameters, state);
}

int ${name}_update(const double *parameters, const double *strain, const double *old_state,${arguments}
    double *stress, double *state, double *tangent, double *energy, double *dissipation)
{
    const double conditions[] = {${conditions}};
    struct { double stress[${size}], state[${state_room}], tangent[${size} * ${size}], energy, dissipation; } r;
    int status;

    memset(&r, 0, sizeof r);
    status = update(parameters, strain, old_state, conditions, r.stress, r.state, r.tangent, &r.energy, &r.dissipation);
    if (status > ${NAME}_MISSED) return status;
    memcpy(stress, r.stress, sizeof r.stress);
    for (int i = 0; i < ${NAME}_STATE_SIZE; i++) state[i] = r.state[i];
    memcpy(tangent, r.tangent, sizeof r.tangent);
    if (energy) *energy = r.energy;
    if (dissipation) *dissipation = r.dissipation;
    return status;
}
