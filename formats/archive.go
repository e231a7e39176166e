package formats

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

var (
	sidecar = regexp.MustCompile(`(?i)^[._]|^(readme|licen[cs]e)(\.|$)|\.(crc|md5|sha1|sha256|md)$|_\$folder\$$|^(thumbs\.db|desktop\.ini)$`)
	// KONECT packs these beside its edges, which are in out.NAME.
	konectNote = regexp.MustCompile(`^(meta|ent|rel)\.`)
)

// IsSidecar reports whether a file in a folder or an archive is by its name no
// data: hidden, a marker, a checksum or a readme.
func IsSidecar(name string) bool { return sidecar.MatchString(name) }

func isPackedSidecar(name string) bool {
	return strings.HasPrefix(name, "__MACOSX/") || IsSidecar(path.Base(name))
}

func isKonectNote(name string) bool  { return konectNote.MatchString(path.Base(name)) }
func isKonectEdges(name string) bool { return strings.HasPrefix(path.Base(name), "out.") }

func notOneFile(archive string, entries []string) error {
	return edges.Errorf(archive, "the archive must hold one edge file, and holds %d (%s); unpack it", len(entries), edges.Listed(entries))
}

// onlyEntry opens the one file of a zip archive that is not a note about the data.
func onlyEntry(file File) (content io.Reader, name string, err error) {
	archive, err := zip.NewReader(file.Ranges, file.Size)
	if err != nil {
		return nil, "", err
	}
	isKonect := slices.ContainsFunc(archive.File, func(f *zip.File) bool { return isKonectEdges(f.Name) })
	entries := slices.DeleteFunc(archive.File, func(f *zip.File) bool {
		return f.FileInfo().IsDir() || isPackedSidecar(f.Name) || isKonect && isKonectNote(f.Name)
	})
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name)
	}
	switch {
	case slices.Contains(names, "[Content_Types].xml"):
		return nil, "", edges.Errorf(file.Name, "this is an Excel workbook; save it as CSV")
	case len(entries) != 1:
		return nil, "", notOneFile(file.Name, names)
	}
	content, err = entries[0].Open()
	return content, names[0], err
}

func isTar(head string) bool {
	return len(head) > 262 && head[257:262] == "ustar" && strings.Contains(head, "\x00")
}

const (
	// A tar archive ends with two blocks of zeros.
	tarEndSize = 1024
	// maxEntries bounds the names that are kept for a message.
	maxEntries = 10_000
)

// readTar passes the one edge file of a tar archive to read. An archive has no index,
// so a second file shows only after the first has been read.
func readTar(file File, read func(File) error) error {
	if file.isInTar {
		return edges.Errorf(file.Name, "this is a tar archive within another; unpack it")
	}
	source := &countingReader{source: file.Stream}
	archive := tar.NewReader(source)
	content := &expansion{name: file.Name, codec: "tar", packed: source, plain: archive} // A sparse entry expands.
	if file.packed != nil {
		content.packed = file.packed
	}
	var entries, notes []string
	var readErr error
	for len(entries)+len(notes) < maxEntries {
		before := source.count
		header, err := archive.Next()
		if errors.Is(err, io.EOF) && source.count-before < tarEndSize {
			err = io.ErrUnexpectedEOF
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return content.explain(err)
		}
		switch {
		case isPackedSidecar(header.Name):
		case header.Typeflag == tar.TypeSymlink || header.Typeflag == tar.TypeLink:
			return edges.Errorf(file.Name, "the archive's entry %s is a link, which may stand for more edges; unpack it", edges.Quote(header.Name))
		case header.Typeflag != tar.TypeReg && header.Typeflag != tar.TypeGNUSparse:
		case isKonectNote(header.Name):
			notes = append(notes, header.Name)
		default:
			if entries = append(entries, header.Name); len(entries) == 1 {
				readErr = read(File{Name: file.Name, Stream: content, packed: content.packed, entry: header.Name, isInTar: true, IsPart: file.IsPart})
			}
		}
		if readErr != nil && !errors.As(readErr, new(*InputError)) {
			return readErr
		}
		if _, err := io.Copy(io.Discard, content); err != nil {
			return err
		}
	}
	if len(entries) != 1 || len(notes) > 0 && !isKonectEdges(entries[0]) {
		return notOneFile(file.Name, append(entries, notes...))
	}
	if readErr != nil {
		return readErr
	}
	// This also makes the compression around the archive verify its checksum.
	_, err := io.Copy(onlyZeros{file.Name}, source)
	return err
}

// onlyZeros takes the padding after the end of a tar archive.
type onlyZeros struct{ name string }

func (z onlyZeros) Write(p []byte) (int, error) {
	if len(bytes.Trim(p, "\x00")) > 0 {
		return 0, edges.Errorf(z.name, "the archive must hold one edge file, and has more after its end or over %d entries; unpack it", maxEntries)
	}
	return len(p), nil
}
