// Package version says which 3drlab this is.
package version

import "runtime/debug"

// stamped is set by the Makefile, through the linker.
var stamped string

// String is the release or commit that the binary was built from, or "devel".
func String() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
