package main

// Entry 25 follows three that found the group, the leader's empty one, and 20 writes.
func Example() {
	main()
	// Output:
	// Each of 100 groups takes 20 writes.
	//   a: 100 logs certified
	//   b: 100 logs certified
	//   c: 100 logs certified
	// Each takes one more, but the disk of c flips a bit in entry 25 of shard-42.
	//   a: 99 logs certified; violation of agreement in shard-42 at slot 25, between [[a b] [c]]
	//   b: 99 logs certified; violation of agreement in shard-42 at slot 25, between [[a b] [c]]
	//   c: 99 logs certified; violation of agreement in shard-42 at slot 25, between [[a b] [c]]
}
