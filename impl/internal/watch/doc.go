// Package watch has what every adapter for a stock server needs, whatever the server.
//
//	Pacer     keeps bulk reads from crowding out the server's own clients
//	Retry     connects again, and backs off from errors that will not go away
//	Health    holds the causes for which a member is not being read
//	Schedule  says when the members' states are to be compared
//	Group     runs one agent for each member in this process
//	Fold      turns the violations that one cause leaves into one finding
//
// Nothing here decides a verdict. An adapter reports facts, and its member's health, to an agent.
package watch
