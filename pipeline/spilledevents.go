package pipeline

// This file folds events that are in scratch. It sorts where events.go has maps.

import (
	"context"
	"math"
	"slices"

	"github.com/cliqueflow/cliqueflow/pipeline/internal/spill"
)

func hasTrue(values []bool) bool { return slices.Contains(values, true) }

// foldSpilledRows is foldRows.
func (l *loader) foldSpilledRows(ctx context.Context) error {
	names := &l.overflow.rowNames
	defer names.File.Close()
	isReplaced := make([]uint64, l.versions/64+1)
	for version, is := range l.isReplaced {
		if is {
			isReplaced[version/64] |= 1 << (version % 64)
		}
	}
	err := names.Flush()
	sorter := spill.NewSorter[[3]uint64](l.space, spill.Count[[3]uint64](names.File), l.working(l.job, 8*int64(len(isReplaced))), l.job.Threads)
	if err == nil {
		err = spill.EachOf(ctx, names.File, func(records [][3]uint64) error {
			for _, record := range records {
				sorter.Add(record)
			}
			return sorter.Err()
		})
	}
	if err != nil {
		return err
	}
	var last *[3]uint64
	err = sorter.Each(ctx, func(records [][3]uint64) error {
		for _, record := range records {
			if last == nil {
				last = new([3]uint64)
			} else if last[0] == record[0] && last[1] == record[1] {
				isReplaced[last[2]/64] |= 1 << (last[2] % 64)
			}
			*last = record
		}
		return nil
	})
	if err != nil {
		return err
	}
	l.spilled, err = l.spilled.rewritten(ctx, l.space, func(b *block) {
		l.foldRowsOf(b, func(version int) bool { return isReplaced[version/64]>>(version%64)&1 != 0 })
	})
	return err
}

// A row is sorted by its group, its edge, and its place counted from the end. These are
// the low bits of that place.
const (
	isEvent = 1 << iota
	isDelete
	hasWeight
	isReversed
	placeShift = iota
)

// foldSpilledEvents is foldEvents.
func (l *loader) foldSpilledEvents(ctx context.Context) error {
	sorter := spill.NewSorter[[4]uint64](l.space, l.size.rows, l.working(l.job, 0), l.job.Threads)
	folded, place, directed := &rowFile{file: l.space.NewFile()}, uint64(l.size.rows), l.job.directed()
	err := l.spilled.each(ctx, func(b *block, done float64) error {
		l.job.Progress(Progress{Stage: "build", Done: done / 4})
		if b.dst == nil {
			return folded.add(b)
		}
		for row := range b.src {
			place--
			sorter.Add(eventRecord(b, row, place, directed))
		}
		return sorter.Err()
	})
	if err != nil {
		return err
	}
	l.spilled.file.Close()
	l.spilled = folded

	var edge [2]uint64
	var isDeleted, isReplaced bool
	var lastWeight uint64
	return sorter.Each(ctx, func(records [][4]uint64) error {
		var kept block
		for _, r := range records {
			if edge != [2]uint64(r[:2]) {
				edge, isDeleted, isReplaced = [2]uint64(r[:2]), false, false
			}
			isDeleted = isDeleted || r[2]&isDelete != 0
			switch {
			case isDeleted:
				l.deleted++
				continue
			case r[2]&hasWeight == 0:
			case isReplaced:
				r[3] = lastWeight
			case r[2]&isEvent != 0:
				isReplaced, lastWeight = true, r[3]
			}
			l.appendEventRecord(&kept, r)
		}
		return folded.add(&kept)
	})
}

func eventRecord(b *block, row int, place uint64, directed bool) [4]uint64 {
	e := identity(b.src[row], b.dst[row], directed)
	r := [4]uint64{1: uint64(e.U)<<32 | uint64(e.V), 2: place << placeShift}
	if b.groups != nil {
		r[0] = uint64(b.groups[row])
	}
	if e.U != b.src[row] {
		r[2] |= isReversed
	}
	if b.deletes != nil {
		r[2] |= isEvent
		if b.deletes[row] {
			r[2] |= isDelete
		}
	}
	if b.weights != nil {
		r[2], r[3] = r[2]|hasWeight, math.Float64bits(b.weights[row])
	}
	return r
}

func (l *loader) appendEventRecord(to *block, r [4]uint64) {
	src, dst := uint32(r[1]>>32), uint32(r[1])
	if r[2]&isReversed != 0 {
		src, dst = dst, src
	}
	to.src, to.dst = append(to.src, src), append(to.dst, dst)
	if len(l.job.Keys) > 0 {
		to.groups = append(to.groups, uint32(r[0]))
	}
	if l.weighted {
		to.weights = append(to.weights, math.Float64frombits(r[3]))
	}
}
