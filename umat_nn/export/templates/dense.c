/* One layer, for COPIES numbers a neuron: its value, then its rates. */
static void dense(int inputs, int outputs, int hidden, const double *weights, const double *x, double *y)
{
    enum { COPIES = $copies };
    for (int j = 0; j < outputs; j++, weights += inputs + 1, y += COPIES) {
        double sums[COPIES] = {0.0};
        for (int k = 0; k < inputs; k++) {
            for (int c = 0; c < COPIES; c++) sums[c] += weights[k + 1] * x[k * COPIES + c];
        }
        memcpy(y, sums, sizeof sums);
        y[0] += weights[0];
        if (hidden) activate(y);
    }
}
