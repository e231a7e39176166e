package kafka

// This file speaks Kafka's classic protocol of consumer groups.

import (
	"context"
	"errors"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// rebalanceTimeout is how long the group waits for its members to join again.
const rebalanceTimeout = 30 * time.Second

// membership is one process's place in a group.
type membership struct {
	// wire is its own, so that a throttled read holds up no heartbeat.
	wire           *wire
	group, topic   string
	sessionTimeout time.Duration

	// These are set by join.
	coordinator, generation int32
	memberID                string
}

// join returns the partitions that the member has in the next generation.
func (m *membership) join(ctx context.Context) ([]int, error) {
	if err := m.findCoordinator(ctx); err != nil {
		return nil, err
	}
	joined, err := m.askToJoin(ctx)
	if errors.Is(err, kafkago.MemberIDRequired) || errors.Is(err, kafkago.UnknownMemberId) {
		joined, err = m.askToJoin(ctx) // It now has the id that it was given, or none.
	}
	if err != nil {
		return nil, err
	}
	m.generation = joined.Generation
	request := kmsg.NewPtrSyncGroupRequest()
	request.Group, request.Generation, request.MemberID = m.group, m.generation, m.memberID
	if joined.LeaderID == m.memberID {
		if request.GroupAssignment, err = m.assign(ctx, joined.Members); err != nil {
			return nil, err
		}
	}
	synced, err := ask[*kmsg.SyncGroupResponse](ctx, m.wire, m.coordinator, request)
	if err != nil {
		return nil, err
	}
	if err := errorOf(synced.ErrorCode); err != nil || len(synced.MemberAssignment) == 0 {
		return nil, err
	}
	var assignment kmsg.ConsumerMemberAssignment
	if err := assignment.ReadFrom(synced.MemberAssignment); err != nil {
		return nil, err
	}
	var partitions []int
	for _, topic := range assignment.Topics {
		for _, partition := range topic.Partitions {
			if topic.Topic == m.topic {
				partitions = append(partitions, int(partition))
			}
		}
	}
	return partitions, nil
}

func (m *membership) findCoordinator(ctx context.Context) error {
	request := kmsg.NewPtrFindCoordinatorRequest()
	request.CoordinatorKey = m.group
	answer, err := ask[*kmsg.FindCoordinatorResponse](ctx, m.wire, anyBroker, request)
	if err != nil {
		return err
	}
	m.coordinator = answer.NodeID
	return errorOf(answer.ErrorCode)
}

func (m *membership) askToJoin(ctx context.Context) (*kmsg.JoinGroupResponse, error) {
	subscription := kmsg.ConsumerMemberMetadata{Topics: []string{m.topic}}
	request := kmsg.NewPtrJoinGroupRequest()
	request.Group, request.MemberID = m.group, m.memberID
	request.SessionTimeoutMillis = int32(m.sessionTimeout.Milliseconds())
	request.RebalanceTimeoutMillis = int32(rebalanceTimeout.Milliseconds())
	request.ProtocolType = "consumer"
	request.Protocols = []kmsg.JoinGroupRequestProtocol{{Name: kafkago.RangeGroupBalancer{}.ProtocolName(), Metadata: subscription.AppendTo(nil)}}
	answer, err := ask[*kmsg.JoinGroupResponse](ctx, m.wire, m.coordinator, request)
	if err != nil {
		return nil, err
	}
	switch err = errorOf(answer.ErrorCode); {
	case err == nil, errors.Is(err, kafkago.MemberIDRequired):
		m.memberID = answer.MemberID
	case errors.Is(err, kafkago.UnknownMemberId):
		m.memberID = ""
	}
	return answer, err
}

// assign is the leader's work. The members may serve different topics.
func (m *membership) assign(ctx context.Context, joined []kmsg.JoinGroupResponseMember) ([]kmsg.SyncGroupRequestGroupAssignment, error) {
	var members []kafkago.GroupMember
	var topics []string
	for _, member := range joined {
		// All versions begin like version 0, and kafka-go's lacks the rest of the one that it claims.
		asVersion0 := append([]byte{0, 0}, member.ProtocolMetadata[min(2, len(member.ProtocolMetadata)):]...)
		var subscription kmsg.ConsumerMemberMetadata
		if err := subscription.ReadFrom(asVersion0); err != nil {
			return nil, err
		}
		members = append(members, kafkago.GroupMember{ID: member.MemberID, Topics: subscription.Topics})
		topics = append(topics, subscription.Topics...)
	}
	var partitions []kafkago.Partition
	for _, topic := range slices.Compact(slices.Sorted(slices.Values(topics))) {
		l, err := askLayout(ctx, m.wire, topic)
		if errors.Is(err, kafkago.UnknownTopicOrPartition) {
			continue // Its members notice that by themselves.
		}
		if err != nil {
			return nil, err
		}
		for partition := range l.leaders {
			partitions = append(partitions, kafkago.Partition{Topic: topic, ID: partition})
		}
	}
	var all []kmsg.SyncGroupRequestGroupAssignment
	for memberID, byTopic := range (kafkago.RangeGroupBalancer{}).AssignGroups(members, partitions) {
		var assignment kmsg.ConsumerMemberAssignment
		for topic, own := range byTopic {
			assignment.Topics = append(assignment.Topics, kmsg.ConsumerMemberAssignmentTopic{Topic: topic, Partitions: asInt32s(own)})
		}
		all = append(all, kmsg.SyncGroupRequestGroupAssignment{MemberID: memberID, MemberAssignment: assignment.AppendTo(nil)})
	}
	return all, nil
}

func asInt32s(partitions []int) []int32 {
	numbers := make([]int32, len(partitions))
	for i, partition := range partitions {
		numbers[i] = int32(partition)
	}
	return numbers
}

// heartbeat fails once the generation has ended.
func (m *membership) heartbeat(ctx context.Context) error {
	request := kmsg.NewPtrHeartbeatRequest()
	request.Group, request.Generation, request.MemberID = m.group, m.generation, m.memberID
	answer, err := ask[*kmsg.HeartbeatResponse](ctx, m.wire, m.coordinator, request)
	if err != nil {
		return err
	}
	return errorOf(answer.ErrorCode)
}

// committed returns nothing for a partition that has no commit.
func (m *membership) committed(ctx context.Context, partitions []int) (commits []kmsg.OffsetFetchResponseTopicPartition, err error) {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = m.group
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: m.topic, Partitions: asInt32s(partitions)}}
	answer, err := ask[*kmsg.OffsetFetchResponse](ctx, m.wire, m.coordinator, request)
	if err != nil {
		return nil, err
	}
	if err := errorOf(answer.ErrorCode); err != nil {
		return nil, err
	}
	for _, topic := range answer.Topics {
		for _, p := range topic.Partitions {
			if err := errorOf(p.ErrorCode); err != nil {
				return nil, err
			}
			if p.Offset >= 0 {
				commits = append(commits, p)
			}
		}
	}
	return commits, nil
}

func (m *membership) commit(ctx context.Context, partition int, offset int64, metadata string) error {
	p := kmsg.NewOffsetCommitRequestTopicPartition()
	p.Partition, p.Offset, p.Metadata = int32(partition), offset, &metadata
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.Generation, request.MemberID = m.group, m.generation, m.memberID
	request.Topics = []kmsg.OffsetCommitRequestTopic{{Topic: m.topic, Partitions: []kmsg.OffsetCommitRequestTopicPartition{p}}}
	answer, err := ask[*kmsg.OffsetCommitResponse](ctx, m.wire, m.coordinator, request)
	if err != nil {
		return err
	}
	if len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1 {
		return kafkago.Unknown
	}
	return errorOf(answer.Topics[0].Partitions[0].ErrorCode)
}

// leave spares the group the wait for the session to time out.
func (m *membership) leave(ctx context.Context) {
	defer m.wire.disconnect()
	if m.memberID == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	request := kmsg.NewPtrLeaveGroupRequest()
	request.Group, request.MemberID = m.group, m.memberID
	_, _ = ask[*kmsg.LeaveGroupResponse](ctx, m.wire, m.coordinator, request) // If it fails, the session times out.
}
