package cluster_test

import (
	"fmt"
	"log"

	"github.com/distopt/distopt/cluster"
)

// Under mpirun each rank prints its own share. Without it, one process has all the blocks.
func ExampleWorld() {
	group, err := cluster.World()
	if err != nil {
		log.Fatal(err)
	}
	first, end := group.Blocks(8)
	fmt.Printf("rank %d of %d builds blocks %d to %d\n", group.Rank(), group.Size(), first, end-1)
	if err := group.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: rank 0 of 1 builds blocks 0 to 7
}
