package store

import (
	"bytes"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// oneReader is a list that lets user 1234 read, and not the file's group. After its version,
// each entry has a kind, the rights and an id.
var oneReader = []byte{
	2, 0, 0, 0,
	0x01, 0, 6, 0, 0xff, 0xff, 0xff, 0xff, // the owner
	0x02, 0, 4, 0, 0xd2, 0x04, 0, 0, // user 1234
	0x04, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, // the group
	0x10, 0, 4, 0, 0xff, 0xff, 0xff, 0xff, // the mask
	0x20, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, // all others
}

func TestAReplacementKeepsTheAccessControlList(t *testing.T) {
	folder := t.TempDir()
	listed, plain := testkit.WriteFile(folder, "listed", "old"), testkit.WriteFile(folder, "plain", "old")
	if err := unix.Setxattr(listed, aclAttribute, oneReader, 0); err != nil {
		t.Skip(err)
	}
	testkit.Check(Put(t.Context(), Local{}, listed, Mode{}, nil))
	got := make([]byte, len(oneReader))
	if _, err := unix.Getxattr(listed, aclAttribute, got); err != nil || !bytes.Equal(got, oneReader) {
		t.Errorf("the list became %v (%v)", got, err)
	}

	testkit.Check(unix.Setxattr(folder, "system.posix_acl_default", oneReader, 0))
	if testkit.Check(Put(t.Context(), Local{}, plain, Mode{}, nil)); hasACL(plain) {
		t.Error("a file that had no list got that of its folder")
	}
}
