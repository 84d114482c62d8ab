# Publishes to a queue with a confirm, consumes from it and acks, with AnyEvent::RabbitMQ.
use v5.30;
use AnyEvent::RabbitMQ;

my ($port, $queue) = @ARGV;
my $done = AnyEvent->condvar;
my @failure = (on_failure => sub { $done->croak("failed: @_") });

my $client = AnyEvent::RabbitMQ->new->load_xml_spec;
$client->connect(
  host => '127.0.0.1', port => $port, user => 'guest', pass => 'guest', vhost => '/', @failure,
  on_success => sub { $client->open_channel(@failure, on_success => \&declare) },
);

sub declare {
  my ($channel) = @_;
  my $publish = sub {
    $channel->publish(exchange => '', routing_key => $queue, body => 'hello', on_ack => sub { consume($channel) });
  };
  $channel->declare_queue(queue => $queue, durable => 1, @failure, on_success => sub {
    $channel->confirm(@failure, on_success => $publish);
  });
}

sub consume {
  my ($channel) = @_;
  $channel->consume(queue => $queue, no_ack => 0, @failure, on_consume => sub {
    my ($message) = @_;
    say $message->{body}->payload;
    $channel->ack(delivery_tag => $message->{deliver}->method_frame->delivery_tag);
    $client->close(@failure, on_success => sub { $done->send });
  });
}

$done->recv;
