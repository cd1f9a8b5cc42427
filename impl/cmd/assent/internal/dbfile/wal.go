package dbfile

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"google.golang.org/protobuf/proto"
)

// Every segment of the write-ahead log opens with two records. The first holds
// the running CRC of the segments before it, and the second the member's IDs.
const (
	typeField, crcField, dataField = 1, 2, 3
	metadataRecord, crcRecord      = 1, 4

	// maxOpeningRecord is far more than either takes.
	maxOpeningRecord = 1 << 10
)

// identity gives the IDs in the log that belongs to a database, or zeros. A
// missing log is no fault: --wal-dir puts it elsewhere, and copies leave it out.
func identity(database string) (member, cluster uint64) {
	database, err := filepath.Abs(database)
	snap := filepath.Dir(database)
	// A snapshot that was merely saved into this directory may be anybody's.
	if err != nil || filepath.Base(database) != "db" || filepath.Base(snap) != "snap" {
		return 0, 0
	}
	log := filepath.Join(filepath.Dir(snap), "wal")
	entries, _ := os.ReadDir(log)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".wal" {
			continue
		}
		if metadata := readMetadata(filepath.Join(log, entry.Name())); metadata != nil {
			return metadata.GetNodeID(), metadata.GetClusterID()
		}
	}
	return 0, 0
}

// readMetadata gives nil unless the segment opens with two intact records.
func readMetadata(segment string) *pb.Metadata {
	file, err := openRegular(segment)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	first, second := readLogRecord(file), readLogRecord(file)
	data, metadata := second.bytes[dataField], &pb.Metadata{}
	crc := crc32.Update(uint32(first.numbers[crcField]), crc32.MakeTable(crc32.Castagnoli), data)
	if first.numbers[typeField] != crcRecord || second.numbers[typeField] != metadataRecord ||
		second.numbers[crcField] != uint64(crc) || proto.Unmarshal(data, metadata) != nil {
		return nil
	}
	return metadata
}

// readLogRecord gives the next record, or one without fields. A record follows a
// word that has its size in the low seven bytes, and is padded to whole words.
func readLogRecord(segment io.Reader) message {
	var word uint64
	err := binary.Read(segment, binary.LittleEndian, &word)
	size, padding := word&(1<<56-1), word>>56&7
	if err != nil || size > maxOpeningRecord {
		return message{}
	}
	padded := make([]byte, size+padding)
	if _, err := io.ReadFull(segment, padded); err != nil {
		return message{}
	}
	record, _ := parseMessage(padded[:size])
	return record
}
