package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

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

// jsonEscaper takes lines of JSON, and escapes the control codes that JSON allows.
type jsonEscaper struct{ to io.Writer }

func (w jsonEscaper) Write(line []byte) (int, error) {
	text := appendEscaping(nil, bytes.TrimSuffix(line, []byte("\n")), func(r rune) string { return fmt.Sprintf(`\u%04x`, r) })
	_, err := w.to.Write(append(text, '\n'))
	return len(line), err
}

func newLogger(to io.Writer, format string) *slog.Logger {
	if format == "json" {
		return slog.New(slog.NewJSONHandler(jsonEscaper{to}, nil))
	}
	return slog.New(plainHandler{to})
}

// plainHandler logs lines as a command-line tool writes them.
type plainHandler struct{ to io.Writer }

func (plainHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (h plainHandler) WithAttrs([]slog.Attr) slog.Handler             { return h }
func (h plainHandler) WithGroup(string) slog.Handler                  { return h }

func (h plainHandler) Handle(_ context.Context, record slog.Record) error {
	line := record.Message
	if record.Level == slog.LevelWarn {
		line = "warning: " + line
	}
	record.Attrs(func(attribute slog.Attr) bool {
		if attribute.Key != "exit_code" {
			line += " " + attribute.String()
		}
		return true
	})
	_, err := io.WriteString(h.to, "cliqueflow: "+printable(line)+"\n")
	return err
}
