package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
)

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
