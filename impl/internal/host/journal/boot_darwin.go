package journal

import "syscall"

// bootID is new each time the kernel starts. It is empty where there is none.
func bootID() string {
	id, _ := syscall.Sysctl("kern.bootsessionuuid")
	return id
}
