package watch

import "sync"

// InParallel calls a function for each member at once, and returns each one's error.
func InParallel[M any](members []M, each func(M) error) []error {
	errs := make([]error, len(members))
	var running sync.WaitGroup
	for i, member := range members {
		running.Go(func() { errs[i] = each(member) })
	}
	running.Wait()
	return errs
}

// Serialised makes a callback safe to call from anywhere, even if it is nil.
func Serialised(callback func(string)) func(string) {
	var mutex sync.Mutex
	return func(text string) {
		mutex.Lock()
		defer mutex.Unlock()
		if callback != nil {
			callback(text)
		}
	}
}
