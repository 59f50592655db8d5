/* The mean wait in a cycle of 16 limited(k=4) queues, with Poisson arrivals, exponential services
 * of mean 1 and constant switchovers. A plain loop for this one model, to time the simulator against.
 *
 * Usage: limited CUSTOMERS RATE SWITCHOVER
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { QUEUES = 16, LIMIT = 4 };

static uint64_t state = 88172645463325252u;

static double exponential(void) { /* from Marsaglia's xorshift */
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return -log(((state >> 12) + 0.5) * 0x1p-52);
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    long customers = atol(arguments[1]), served = 0;
    double gap = 1 / atof(arguments[2]), switchover = atof(arguments[3]);

    /* Under FCFS a queue needs no list: only the arrival time of its oldest unserved customer. */
    double oldest[QUEUES], now = 0, waits = 0;
    for (int q = 0; q < QUEUES; q++) oldest[q] = gap * exponential();
    for (int q = 0; served < customers; q = (q + 1) % QUEUES) {
        for (int k = 0; k < LIMIT && oldest[q] <= now; k++) {
            waits += now - oldest[q];
            now += exponential();
            oldest[q] += gap * exponential();
            served++;
        }
        now += switchover;
    }
    printf("%.6f\n", waits / served);
    return 0;
}
