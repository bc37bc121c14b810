//go:build cgo && cgo_ipopt

package cipopt

/*
#include <malloc.h>

static size_t heap_in_use(void) {
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
	struct mallinfo2 m = mallinfo2();
	return m.uordblks + m.hblkhd;
#else
	return 0;
#endif
}
*/
import "C"

// HeapInUse returns the bytes that C code has allocated, or 0 if that is unknown.
// It is here for the leak tests, since a test file cannot call C.
func HeapInUse() uint64 { return uint64(C.heap_in_use()) }
