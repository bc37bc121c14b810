// Powerflow solves a MATPOWER case in regions, and shows how the price of power differs
// between them:
//
//	go run ./examples/powerflow samples/grid60.m
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/opf"
	"github.com/distopt/distopt/opf/matpower"
)

func solve(path string, settings opf.Settings) (*opf.Result, error) {
	c, err := matpower.ReadFile(path, distopt.Limits{})
	if err != nil {
		return nil, err
	}
	result, err := opf.Solve(context.Background(), c.Network, settings)
	if err == nil && result.Status != distopt.Optimal {
		return nil, fmt.Errorf("%s: %s", result.Status, result.Message)
	}
	return result, err
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: powerflow CASE.m")
	}
	result, err := solve(os.Args[1], opf.Settings{Regions: 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("cost %.2f per hour, after %d rounds over %d tie lines\n", result.Objective, result.Iterations, result.TieLines)
	prices := make([][]float64, result.Regions)
	for _, bus := range result.Buses {
		if bus.Region >= 0 {
			prices[bus.Region] = append(prices[bus.Region], bus.PPrice)
		}
	}
	for region, p := range prices {
		fmt.Printf("region %d: %d buses, %.2f to %.2f per MWh\n", region, len(p), slices.Min(p), slices.Max(p))
	}
}
