package assent

// Log is one of an agent's independent logs: a Raft group, a shard, a stream. It has the
// agent's reporting methods, and the Raft adapters accept it in place of the agent.
//
// All logs share the agent's port, journal, settings and retention. Each has its own members
// and its own verdict, and costs no traffic while nothing happens in it.
type Log struct{ reporter }

// Log returns the log that has a name. The log begins with its first fact, and has the
// whole roster for its members unless [Log.SetMembers] says otherwise. The agent's
// own reporting methods are those of the empty name.
//
// A name is up to 256 bytes of UTF-8, and an agent holds up to 100,000 logs. Beyond
// either limit, the methods that return an error give [ErrInvalid]. The others drop the fact,
// and the agent's verdict is inconclusive until that is acknowledged.
func (a *Agent) Log(name string) *Log { return &Log{reporter{a.host.Log(name)}} }

// Logs lists the names of the logs that have begun and are not retired, in order. It leaves out the empty name.
func (a *Agent) Logs() []string { return a.host.Logs() }

// Status returns what the agent knows of this log alone. Its counters count only the log's facts.
func (l *Log) Status() Status { return l.log.Status() }

// Acknowledge is [Agent.Acknowledge] for this log alone.
func (l *Log) Acknowledge(through uint64) error { return l.log.Acknowledge(through) }

// SetMembers says which of the roster are the log's members, or with none that all are. Give every
// member the same list: those whose lists differ count each other as absent. A node must be a
// member for as long as it can propose. The journal keeps the list.
//
// Call it before the first fact if you can. A member that leaves takes its proposals
// with it, so validity is then in doubt for Config.InFlight.
func (l *Log) SetMembers(members []string) error { return l.log.SetMembers(members) }

// SetHealth is Config.Health for this log alone: it says why the log's facts are incomplete, or with nil that they are not.
func (l *Log) SetHealth(complaint error) {
	if complaint == nil {
		l.log.SetHealth("")
	} else {
		l.log.SetHealth(complaint.Error())
	}
}

// Retire forgets the log at this agent, with all its facts. It fails with [ErrViolation]
// until any violation has been acknowledged. Stop reporting first: a later fact begins the log
// again. A log that starts over from its first slot needs a new name, unless every member has retired the old.
func (l *Log) Retire() error { return l.log.Retire() }
