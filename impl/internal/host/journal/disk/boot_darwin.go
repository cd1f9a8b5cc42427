package disk

import "syscall"

// BootID implements [Disk].
func (Real) BootID() string {
	id, _ := syscall.Sysctl("kern.bootsessionuuid")
	return id
}
