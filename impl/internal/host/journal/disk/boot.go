//go:build !darwin

package disk

import (
	"os"
	"strings"
)

// BootID implements [Disk].
func (Real) BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
