package main

import (
	"testing"

	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/examples/internal/compare"
	"github.com/distopt/distopt/opf"
)

func TestMatchesCentral(t *testing.T) {
	var results []*opf.Result
	for _, method := range []aladin.Method{aladin.Barrier, aladin.Central} {
		result, err := solve("../../samples/grid60.m", opf.Settings{Regions: 4, Settings: aladin.Settings{Method: method, Tolerance: 1e-9}})
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, result)
	}
	got, want := results[0], results[1]
	if compare.Differ(got.Objective, want.Objective) {
		t.Errorf("the cost is %v, and centrally %v", got.Objective, want.Objective)
	}
	for i, bus := range want.Buses {
		if compare.Differ(got.Buses[i].Voltage, bus.Voltage) || compare.Differ(got.Buses[i].PPrice, bus.PPrice) {
			t.Errorf("bus %d is %+v, and centrally %+v", i, got.Buses[i], bus)
		}
	}
}
