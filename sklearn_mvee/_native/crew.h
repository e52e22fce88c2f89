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
    ptrdiff_t n_parts, n_untaken, n_done, n_jobs, is_dismissed;
} Crew;

#if (defined(__GNUC__) || defined(__clang__)) && !defined(_WIN32)
#include <time.h>

#define CAN_HIRE 1
#define READ(value) __atomic_load_n(&(value), __ATOMIC_ACQUIRE)
#define WRITE(value, number) __atomic_store_n(&(value), number, __ATOMIC_RELEASE)

/* The next number from a counter that threads share. */
static inline ptrdiff_t take_next(ptrdiff_t *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL);
}

/* In nanoseconds. A spin outlasts most gaps between jobs. */
enum { SPIN = 200000, SHORTEST_NAP = 20000, LONGEST_NAP = 2000000 };

static inline long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static inline void nap(long nanoseconds) {
    struct timespec time = {0, nanoseconds};
    nanosleep(&time, NULL);
}

/* Whether another thread changes `value` from `old` within one spin. */
static inline int changes_soon(ptrdiff_t *value, ptrdiff_t old) {
    for (long long end = now() + SPIN; READ(*value) == old;) {
        if (now() > end) return 0;
#ifdef __x86_64__
        __builtin_ia32_pause();
#endif
    }
    return 1;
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
    take_next(&crew->n_jobs);
    task(job, 0, n_parts);
    while (do_a_part(crew)) continue;
    for (ptrdiff_t n_done; (n_done = READ(crew->n_done)) < n_parts;)
        if (!changes_soon(&crew->n_done, n_done))
            while (READ(crew->n_done) < n_parts) nap(SHORTEST_NAP);
}

/* A helper that shares a core with its leader never sees a job arrive while it spins, and only
 * holds the leader up. So each spin that comes to nothing doubles its naps. */
static inline void serve_crew(Crew *crew) {
    for (long pause = SHORTEST_NAP;;) {
        ptrdiff_t n_jobs = READ(crew->n_jobs);
        if (READ(crew->is_dismissed)) return;
        while (do_a_part(crew)) continue;
        if (changes_soon(&crew->n_jobs, n_jobs)) {
            pause = SHORTEST_NAP;
            continue;
        }
        while (READ(crew->n_jobs) == n_jobs) nap(pause);
        if (pause < LONGEST_NAP / 2) pause *= 2;
    }
}

static inline void dismiss_crew(Crew *crew) {
    WRITE(crew->is_dismissed, 1);
    take_next(&crew->n_jobs);
}

#else
#define CAN_HIRE 0
static ptrdiff_t take_next(ptrdiff_t *counter) { return (*counter)++; }
static void share_out(Crew *crew, Task task, void *job, ptrdiff_t n_parts) { task(job, 0, 1); }
static void serve_crew(Crew *crew) {}
static void dismiss_crew(Crew *crew) {}
#endif
