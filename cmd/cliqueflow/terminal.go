package main

import (
	"bytes"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/cliqueflow/cliqueflow"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

func isStdout(output string) bool { return output == "" || output == "-" }

// guardTerminal keeps the rows of a job from garbling a terminal.
func (a *app) guardTerminal(spec *cliqueflow.Spec) error {
	if !isStdout(spec.Output) {
		return nil
	}
	if isTerminal(a.stdout) && (spec.Format == "parquet" || spec.Format == "arrow") {
		return usage.Errorf("%s is not for a terminal; redirect it, or name a file with -o", spec.Format)
	}
	spec.Stdout = a.dataStream()
	return nil
}

// dataStream is standard output, for rows. A terminal gets them with their control
// codes escaped, and with no progress in between.
func (a *app) dataStream() io.Writer {
	if !isTerminal(a.stdout) {
		return a.stdout
	}
	a.meter.hide()
	return &printableWriter{to: a.stdout}
}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// acts reports whether a terminal would act on a character, and not show it.
func acts(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

func appendEscaping(to, text []byte, escape func(rune) string) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if acts(r) {
			to = append(to, escape(r)...)
		} else {
			to = utf8.AppendRune(to, r)
		}
		text = text[size:]
	}
	return to
}

func goEscape(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") }

// printable makes text from the input safe to show, on one line.
func printable(text string) string { return string(appendEscaping(nil, []byte(text), goEscape)) }

// printableWriter is printable for lines that come in pieces.
type printableWriter struct {
	to   io.Writer
	rest []byte
}

func (w *printableWriter) Write(piece []byte) (int, error) {
	w.rest = append(w.rest, piece...)
	end := bytes.LastIndexByte(w.rest, '\n') + 1
	var text []byte
	for line := range bytes.Lines(w.rest[:end]) {
		text = append(appendEscaping(text, line[:len(line)-1], goEscape), '\n')
	}
	w.rest = w.rest[end:]
	_, err := w.to.Write(text)
	return len(piece), err
}
