//go:build !linux

package store

import (
	"errors"
	"os"
)

func startWriteback(*os.File) {}

func renameIfVacant(string, string) error { return errors.ErrUnsupported }

func reliableSyncfs(string) func(*os.File) error { return nil }

func hasACL(string) bool { return false }

func copyACL(*os.File, string) error { return nil }
