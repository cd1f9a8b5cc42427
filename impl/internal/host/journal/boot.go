//go:build !darwin

package journal

import (
	"os"
	"strings"
)

// bootID is new each time the kernel starts. It is empty where there is none.
func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
