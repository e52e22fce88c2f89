/* Threads that share out pieces of work too short for Python's threads: tens of microseconds.
 *
 * The leader posts a job, and whoever is free takes its next part. So the leader never waits for a
 * helper that has yet to arrive, and with no helpers it does every part itself. Nothing here
 * starts a thread or takes a lock. */
#include <stddef.h>

typedef void (*Task)(void *job, ptrdiff_t part, ptrdiff_t n_parts);

typedef struct {
    Task task;
    void *job;
    ptrdiff_t n_parts, n_untaken, n_done, is_dismissed;
} Crew;

#if (defined(__GNUC__) || defined(__clang__)) && !defined(_WIN32)
#include <sched.h>
#include <time.h>

#define CAN_HIRE 1
#define READ(value) __atomic_load_n(&(value), __ATOMIC_ACQUIRE)
#define WRITE(value, number) __atomic_store_n(&(value), number, __ATOMIC_RELEASE)

/* The next number from a counter that threads share. */
static inline ptrdiff_t take_next(ptrdiff_t *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL);
}

/* Spins for about 50 microseconds, then gives way to other threads, and after 5 ms sleeps. */
static inline void wait_a_little(long n_waits) {
    struct timespec nap = {0, 100000};
    if (n_waits > 20000) nanosleep(&nap, NULL);
    else if (n_waits > 2000) sched_yield();
#if defined(__x86_64__)
    else __builtin_ia32_pause();
#elif defined(__aarch64__)
    else __asm__ volatile("isb");
#endif
}

/* Does one part of the posted job, if any is left. The job cannot change until that is done. */
static inline int do_a_part(Crew *crew) {
    ptrdiff_t left = READ(crew->n_untaken);
    if (left == 0) return 0;
    if (__atomic_compare_exchange_n(&crew->n_untaken, &left, left - 1, 0, __ATOMIC_ACQ_REL,
                                    __ATOMIC_ACQUIRE)) {
        crew->task(crew->job, crew->n_parts - left, crew->n_parts);
        take_next(&crew->n_done);
    }
    return 1;
}

static inline void share_out(Crew *crew, Task task, void *job, ptrdiff_t n_parts) {
    if (n_parts == 1) {
        task(job, 0, 1);
        return;
    }
    crew->task = task, crew->job = job, crew->n_parts = n_parts;
    WRITE(crew->n_done, 1);
    WRITE(crew->n_untaken, n_parts - 1);
    task(job, 0, n_parts);
    while (do_a_part(crew)) continue;
    for (long n_waits = 0; READ(crew->n_done) < n_parts; n_waits++) wait_a_little(n_waits);
}

static inline void serve_crew(Crew *crew) {
    for (long n_waits = 0; !READ(crew->is_dismissed); n_waits++) {
        if (do_a_part(crew)) n_waits = 0;
        else wait_a_little(n_waits);
    }
}

static inline void dismiss_crew(Crew *crew) { WRITE(crew->is_dismissed, 1); }

#else
#define CAN_HIRE 0
static ptrdiff_t take_next(ptrdiff_t *counter) { return (*counter)++; }
static void share_out(Crew *crew, Task task, void *job, ptrdiff_t n_parts) { task(job, 0, 1); }
static void serve_crew(Crew *crew) {}
static void dismiss_crew(Crew *crew) {}
#endif
