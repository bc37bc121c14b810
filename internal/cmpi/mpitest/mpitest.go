// Package mpitest runs a test on the ranks of an MPI job on this machine.
package mpitest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/distopt/distopt/cluster"
)

// Network is a way for ranks to reach each other, as Open MPI's list of transports.
type Network string

// The networks. TCP uses the loopback interface only.
const (
	SharedMemory Network = "self,vader"
	TCP          Network = "self,tcp"
)

const (
	rankVariable = "DISTOPT_MPITEST"
	finished     = "mpitest: this rank has finished"
	// hangLimit is far above the time of any test; it turns a hang into a failure.
	hangLimit = 90 * time.Second
)

// Command returns mpirun, set to start a program on that many ranks of this machine.
func Command(ctx context.Context, ranks int, network Network, program ...string) *exec.Cmd {
	args := []string{
		"--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", strconv.Itoa(ranks),
		"--mca", "pml", "ob1", "--mca", "btl", string(network), "--mca", "btl_vader_single_copy_mechanism", "none",
		"--mca", "btl_tcp_if_include", "lo",
	}
	cmd := exec.CommandContext(ctx, "mpirun", append(args, program...)...)
	cmd.Env = append(os.Environ(), "OMPI_MCA_oob_tcp_if_include=lo")         // Open MPI 5 refuses it as a flag
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it ends its ranks
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

// Run starts the calling test again under mpirun, where it calls program on each
// rank. A test or subtest calls it once, and needs the build tag cgo_mpi.
func Run(t *testing.T, ranks int, network Network, program func(*cluster.Group)) {
	t.Helper()
	if os.Getenv(rankVariable) != "" {
		runRank(t, ranks, program)
		return
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
	defer cancel()
	cmd := Command(ctx, ranks, network, self, "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	cmd.Env = append(cmd.Env, rankVariable+"=1")
	if out, err := cmd.CombinedOutput(); err != nil || strings.Count(string(out), finished) != ranks {
		t.Fatalf("mpirun: %v, with the output\n%s", err, out)
	}
}

func runRank(t *testing.T, ranks int, program func(*cluster.Group)) {
	group, err := cluster.World()
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := group.Close(); err != nil {
			t.Error(err)
		}
		fmt.Println(finished)
	}()
	if group.Size() != ranks {
		t.Fatalf("the group has %d ranks, want %d", group.Size(), ranks)
	}
	program(group)
}
