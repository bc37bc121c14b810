//go:build cgo_ipopt

// IPOPT can be handed the four entry points of the sparse solver MA27. These have
// its arguments and call Go. They keep the name of a matrix in the first element
// of the arrays that IPOPT passes from one call to the next.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>

#include "_cgo_export.h"

// Positions in INFO, and values of its flag.
enum { FLAG = 0, RANK = 1, REALS_NEEDED = 4, INTEGERS_NEEDED = 5, NEGATIVE = 14, INFO_LENGTH = 20 };
enum { FAILED = -1, SINGULAR = 3 };

static void defaults(int *icntl, double *cntl) {}

static void analyse(int *n, int *nz, int *irn, int *icn, int *iw, int *liw, int *ikeep, int *iw1, int *nsteps,
	int *iflag, int *icntl, double *cntl, int *info, double *ops) {
	memset(info, 0, INFO_LENGTH * sizeof *info);
	if (!distoptAnalyse(distopt_current_run, *n, *nz, irn, icn, ikeep)) info[FLAG] = FAILED;
	info[REALS_NEEDED] = info[INTEGERS_NEEDED] = *nsteps = 1;
	*ops = 0;
}

static void factor(int *n, int *nz, int *irn, int *icn, double *a, int *la, int *iw, int *liw, int *ikeep,
	int *nsteps, int *maxfrt, int *iw1, int *icntl, double *cntl, int *info) {
	int zero = 0;
	memset(info, 0, INFO_LENGTH * sizeof *info);
	if (!distoptFactor(distopt_current_run, ikeep[0], *nz, a, cntl[0], &info[NEGATIVE], &zero)) {
		info[FLAG] = FAILED;
	} else if (zero > 0) {
		info[FLAG] = SINGULAR;
		info[RANK] = *n - zero;
	}
	iw[0] = ikeep[0];
	*maxfrt = 1;
}

static void solve(int *n, double *a, int *la, int *iw, int *liw, double *w, int *maxfrt, double *rhs, int *iw1,
	int *nsteps, int *icntl, double *cntl) {
	distoptSolve(distopt_current_run, iw[0], *n, rhs);
}

// The function that takes them: a C one up to IPOPT 3.13, and then the C++ one
// Ma27TSolverInterface::SetFunctions, whose header Debian does not ship. Its name
// encodes the arguments, and 3.14.17 declares the last one of MA27C as int.
#define SET_FUNCTIONS(last) \
	"_ZN5Ipopt20Ma27TSolverInterface12SetFunctionsEPFvPiS1_PKiS3_S1_S1_S1_S1_S1_S1_S1_PdS1_S4_EPFvS1_S1_S3_S3_S4_S1_S1_" \
	"S1_S1_S1_S1_S1_S1_S4_S1_EPFvS1_S4_S1_S1_S1_S4_S1_S4_S1_S1_S1_" last "EPFvS1_S4_E"
static const char *const setters[] = {"LSL_setMA27", SET_FUNCTIONS("S1_"), SET_FUNCTIONS("S4_")};

int distopt_ipopt_hook_ma27(void) {
	for (size_t k = 0; k < sizeof setters / sizeof *setters; k++) {
		void (*set)(void *, void *, void *, void *) = dlsym(RTLD_DEFAULT, setters[k]);
		if (set) {
			set(analyse, factor, solve, defaults);
			return 1;
		}
	}
	return 0;
}
