${description}
#ifndef ${NAME}_UMAT_NN_H
#define ${NAME}_UMAT_NN_H

#ifdef __cplusplus
extern "C" {
#endif

enum { ${NAME}_PARAMETER_SIZE = ${parameters}, ${NAME}_STRAIN_SIZE = ${size}, ${NAME}_STATE_SIZE = ${state} };

enum {
${statuses}
};

/* The parameters that were exported. */
extern const double ${name}_parameters[];

/* Fill state with that of a virgin point. */
void ${name}_initial_state(const double *parameters, double *state);

/* Take one point from its old state to the total strain, and return one of the statuses above.
 *
 * tangent[i * ${size} + j] is d stress[i] / d strain[j]. energy is the free energy, and dissipation what this step
 * dissipates; either may be NULL. With a status above ${NAME}_MISSED nothing is written. state may be old_state
 * itself. The function allocates nothing and keeps nothing, so any number of threads may call it.
${meanings} */
int ${name}_update(const double *parameters, const double *strain, const double *old_state,${arguments}
    double *stress, double *state, double *tangent, double *energy, double *dissipation);

#ifdef __cplusplus
}
#endif

#endif
