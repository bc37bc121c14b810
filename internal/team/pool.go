package team

import (
	"runtime"
	"sync/atomic"
)

// spins is how often a thread looks for news before it sleeps: some tens of
// microseconds. Waking a thread costs about that, and an LP step can be shorter.
const spins = 40_000

// pool runs a job on a fixed number of items with workers that outlive the job. The
// caller works too, and waits only for items that a worker has begun, so a worker
// without a core delays nothing.
type pool struct {
	job        func(int) error
	errs       []error
	waiting    []atomic.Bool // per item: not yet begun
	unfinished atomic.Int64
	generation atomic.Uint64
	done       chan struct{}
	wake       []chan struct{}
	spins      int // zero if threads outnumber cores
}

func newPool(errs []error, threads int) *pool {
	p := &pool{errs: errs, waiting: make([]atomic.Bool, len(errs)), done: make(chan struct{}, 1)}
	if threads <= runtime.GOMAXPROCS(0) {
		p.spins = spins
	}
	for w := 1; w < threads; w++ {
		wake := make(chan struct{}, 1)
		p.wake = append(p.wake, wake)
		go p.serve(w*len(errs)/threads, wake)
	}
	return p
}

func (p *pool) stop() {
	for _, wake := range p.wake {
		close(wake)
	}
}

func (p *pool) run(job func(int) error) {
	if len(p.wake) == 0 {
		for i := range p.errs {
			p.errs[i] = protect(job, i)
		}
		return
	}
	p.job = job
	p.unfinished.Store(int64(len(p.errs)))
	for i := range p.waiting {
		p.waiting[i].Store(true)
	}
	p.generation.Add(1)
	for _, wake := range p.wake {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	p.work(0)
	for spin := 0; spin < p.spins && p.unfinished.Load() > 0; {
		spin++
	}
	<-p.done
}

// work takes the items that no one has begun. Each thread starts at a place of its
// own, which tends to keep a block in one core's cache.
func (p *pool) work(start int) {
	for k := range p.waiting {
		i := (start + k) % len(p.waiting)
		if p.waiting[i].Load() && p.waiting[i].CompareAndSwap(true, false) {
			p.errs[i] = protect(p.job, i)
			if p.unfinished.Add(-1) == 0 {
				p.done <- struct{}{}
			}
		}
	}
}

func (p *pool) serve(start int, wake <-chan struct{}) {
	for range wake {
		seen := p.generation.Load()
		p.work(start)
		for spin := 0; spin < p.spins && p.generation.Load() == seen; {
			spin++
		}
	}
}
