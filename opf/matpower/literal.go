package matpower

import "slices"

// literal reads the rest of a matrix or cell array, up to its closing bracket.
func (p *parser) literal(k kind, closing string) *value {
	defer p.enter(true)()
	v, opened := &value{kind: k}, p.in.Number()
	for !p.accept(closing) {
		switch p.peek() {
		case endOfFile:
			p.fail("the bracket opened on line %d is never closed: the file may be cut short", opened)
			return &value{}
		case endOfLine:
			p.nextLine()
		case ';':
			p.take(";")
		default:
			p.literalRow(v, closing[0])
		}
	}
	if p.err != nil {
		return &value{}
	}
	return v
}

// literalRow appends to v the entries up to the next semicolon or line end.
func (p *parser) literalRow(v *value, closing byte) {
	// A row this long with both "1,5" and "1 5" was saved with decimal commas.
	const tableWidth = 5
	line, start := p.in.Number(), len(v.numbers)+len(v.cells)
	if v.kind == numeric && cap(v.numbers)-start < v.cols {
		v.numbers = slices.Grow(v.numbers, start) // doubling copies less than append's growth would
	}
	var blocks []*value // of several rows, which stand side by side
	tightComma, bareSpace := false, false
	for {
		p.spaced = false
		if v.kind == cell {
			v.cells = append(v.cells, p.cellEntry())
		} else if x, ok := p.plainEntry(); ok {
			v.numbers = append(v.numbers, x)
		} else if entry := p.expression(); p.numeric(entry) && p.spend(float64(len(entry.numbers))) {
			if entry.rows > 1 {
				blocks = append(blocks, entry)
			} else {
				v.numbers = append(v.numbers, entry.numbers...)
			}
		}
		spaced := p.skipSpace() || p.spaced
		comma := p.take(",")
		tightComma = tightComma || (comma && !spaced && isDigit(p.peek()))
		p.skipSpace()
		if c := p.peek(); c == closing || c == ';' || c == endOfLine || c == endOfFile {
			break
		}
		if !comma && !spaced {
			p.unexpected("a space, comma or semicolon after an entry")
		}
		bareSpace = bareSpace || !comma
	}
	width := len(v.numbers) + len(v.cells) - start
	switch {
	case tightComma && bareSpace && width >= tableWidth && v.kind == numeric:
		p.fail("this row seems to have decimal commas: write 1.5, not 1,5")
	case len(blocks) > 0 && width > 0:
		p.fail("entries of different heights stand side by side")
	case len(blocks) > 0:
		p.appendBlocks(v, blocks, line)
	case width > 0:
		p.endRow(v, width, line)
	}
}

// cellEntry reads one entry of a cell array, which may not be a cell array itself:
// one that held itself twice over would double with each statement.
func (p *parser) cellEntry() *value {
	entry := p.expression()
	if entry.kind == cell {
		p.fail("nested cell arrays are not supported")
	}
	return p.copied(entry)
}

func (p *parser) appendBlocks(v *value, blocks []*value, line int) {
	for i := 0; i < blocks[0].rows && p.err == nil; i++ {
		start := len(v.numbers)
		for _, block := range blocks {
			if block.rows != blocks[0].rows {
				p.fail("entries of different heights stand side by side")
				return
			}
			v.numbers = append(v.numbers, block.row(i)...)
		}
		p.endRow(v, len(v.numbers)-start, line)
	}
}

func (p *parser) endRow(v *value, width, line int) {
	if v.rows > 0 && width != v.cols {
		p.stop(p.in.ErrorAt(line, "this row has %d entries, but the first, on line %d, has %d", width, v.lines[0], v.cols))
	}
	v.rows, v.cols, v.lines = v.rows+1, width, append(v.lines, line)
}
