"""What one call of the core works with: its memory, and the threads that help it."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

cdef extern from "Python.h" nogil:
    void* PyMem_RawCalloc(size_t count, size_t size)
    void PyMem_RawFree(void* block)

cdef extern from "crew.h" nogil:
    enum: CAN_HIRE
    void serve_crew(Crew* crew)
    void dismiss_crew(Crew* crew)

cdef extern from * nogil:
    """
    /* As NumPy does: a large block would otherwise fault once for every 4 KB. */
    #ifdef __linux__
    #include <sys/mman.h>
    static void ask_for_huge_pages(void *block, size_t size) {
        size_t skipped = 4096 - (size_t)block % 4096;
        if (size >= 1 << 21) madvise((char *)block + skipped, size - skipped, MADV_HUGEPAGE);
    }
    #else
    #define ask_for_huge_pages(block, size)
    #endif
    """
    void ask_for_huge_pages(void* block, size_t size)

cnp.import_array()

# A few hundredths of a second. Taking the GIL more often would stall behind other threads.
cdef double WORK_BETWEEN_SIGNALS = 1e9
# What the calls around a piece of work cost, in operations.
cdef double OVERHEAD = 5000
# About a millisecond. A call that has taken so long tends to go on, and repays a thread's start.
cdef double WORK_BEFORE_HIRING = 4e7
# About three microseconds, which is several times what it costs to hand a part over.
cdef double MIN_PART = 1e5


cdef class Scratch:
    """Zeroed, aligned memory that lasts until `release`, or until this object goes.

    Its owner may set `hire`, as in `_utils/threads.py`, and must then `dismiss` the helpers.
    """

    def __dealloc__(self):
        self.release(NULL)

    cdef void* take(self, Py_ssize_t size) except NULL nogil:
        # Each block starts with the address of the one before. Small ones come from the pocket,
        # since a tiny fit would spend a fifth of its time in malloc.
        cdef void** block
        if self.used + size + 64 <= POCKET_BYTES:
            block = <void**>memset(self.pocket + self.used, 0, size + 64)
            self.used += padded(size + 64)
        else:
            block = <void**>PyMem_RawCalloc(size + 64, 1)
        if block == NULL:
            with gil:
                raise MemoryError(f"The fit could not allocate {size:,} bytes.")
        ask_for_huge_pages(block, size)
        block[0], self.last = self.last, block
        return <char*>block + 64 - <size_t>block % 64

    cdef double* vector(self, Py_ssize_t length) except NULL nogil:
        return <double*>self.take(padded(length) * sizeof(double))

    cdef Py_ssize_t* indices(self, Py_ssize_t length) except NULL nogil:
        return <Py_ssize_t*>self.take(length * sizeof(Py_ssize_t))

    cdef int matrix(self, Matrix* matrix, Py_ssize_t n, Py_ssize_t m) except -1 nogil:
        # An odd number of cache lines apart, the lines do not compete for places in the cache.
        cdef Py_ssize_t stride = padded(m) | 8
        matrix[0] = Matrix(self.vector(n * stride), n, m, padded(m), stride)
        return 0

    cdef void release(self, void* mark) noexcept nogil:
        """Free all that was taken since `last` was `mark`."""
        cdef void* block
        while self.last != mark:
            block, self.last = self.last, (<void**>self.last)[0]
            if <size_t>block - <size_t>self.pocket < <size_t>POCKET_BYTES:
                self.used = <char*>block - self.pocket
            else:
                PyMem_RawFree(block)

    cdef int count_work(self, double operations) except -1 nogil:
        """Note work that is at hand. Once there has been enough, let Ctrl-C through, and hire."""
        self.work += operations + OVERHEAD
        if self.work > self.work_at_signals + WORK_BETWEEN_SIGNALS:
            self.work_at_signals = self.work
            with gil:
                PyErr_CheckSignals()
        if CAN_HIRE and self.hire is not None:
            if self.work > 2 * self.work_at_hire + WORK_BEFORE_HIRING:
                self.work_at_hire = self.work
                with gil:
                    self.n_helpers = self.hire(self.serve, self.work)
        return 0

    cdef Py_ssize_t parts_for(self, double operations) except -1 nogil:
        """Count this work, and say how many threads should share it."""
        self.count_work(operations)
        return <Py_ssize_t>max(1, min(operations / MIN_PART, 1 + self.n_helpers))

    cdef int share(self, Task task, void* job, double operations) except -1 nogil:
        """Run every part of a job. No result may depend on the number of parts."""
        share_out(&self.crew, task, job, self.parts_for(operations))
        return 0

    def serve(self):
        """What a helper thread runs, until it is dismissed."""
        with nogil:
            serve_crew(&self.crew)

    cdef void dismiss(self) noexcept nogil:
        dismiss_crew(&self.crew)


cdef cnp.ndarray new_array(Py_ssize_t length, int dtype):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_EMPTY(1, &shape, dtype, False)
