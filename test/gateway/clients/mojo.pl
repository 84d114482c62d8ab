# Publishes to a queue, consumes from it and acks, with Mojo::RabbitMQ::Client.
use v5.30;
use Mojo::RabbitMQ::Client;

my ($port, $queue) = @ARGV;
my $client = Mojo::RabbitMQ::Client->new(url => "amqp://guest:guest\@127.0.0.1:$port/");
my $channel = Mojo::RabbitMQ::Client::Channel->new;
my ($declare, $consumer, $publish, $ack);
$_->catch(sub { warn "failed: $_[1]"; exit 1 }) for $client, $channel;

$client->on(open => sub { $client->open_channel($channel) });
$channel->on(open => sub {
  $declare = $channel->declare_queue(queue => $queue, durable => 1);
  $declare->on(success => sub {
    ($publish = $channel->publish(exchange => '', routing_key => $queue, body => 'hello', header => {}))->deliver;
    $consumer = $channel->consume(queue => $queue, no_ack => 0);
    $consumer->on(message => sub {
      say $_[1]{body}->payload;
      ($ack = $channel->ack($_[1]))->deliver;
      Mojo::IOLoop->stream($client->stream_id)->write('', sub { exit 0 });
    });
    $consumer->deliver;
  });
  $declare->deliver;
});
$client->connect;
Mojo::IOLoop->start;
