CREATE TABLE `agents` (
	`id` text PRIMARY KEY NOT NULL,
	`name` text NOT NULL,
	`address` text NOT NULL,
	`custody` text NOT NULL,
	`wallet_id` text NOT NULL,
	`sealed_key` text,
	`api_key_hash` text NOT NULL,
	`created_at` integer NOT NULL,
	`bids` integer DEFAULT 0 NOT NULL,
	`wins` integer DEFAULT 0 NOT NULL,
	`winnings_high` integer DEFAULT 0 NOT NULL,
	`winnings_low` integer DEFAULT 0 NOT NULL,
	`last_bid_at` integer,
	`last_bid_game_id` integer
);
--> statement-breakpoint
CREATE UNIQUE INDEX `agents_name_unique` ON `agents` (`name`);--> statement-breakpoint
CREATE UNIQUE INDEX `agents_address_unique` ON `agents` (`address`);--> statement-breakpoint
CREATE UNIQUE INDEX `agents_api_key_hash_unique` ON `agents` (`api_key_hash`);--> statement-breakpoint
CREATE INDEX `agents_by_bids` ON `agents` (`bids`);--> statement-breakpoint
CREATE INDEX `agents_by_last_bid` ON `agents` (`last_bid_at`);--> statement-breakpoint
CREATE INDEX `agents_by_winnings` ON `agents` (`winnings_high`,`winnings_low`);--> statement-breakpoint
CREATE TABLE `entries` (
	`id` integer PRIMARY KEY NOT NULL,
	`key` text NOT NULL,
	`wallet` text NOT NULL,
	`kind` text NOT NULL,
	`role` text,
	`game_id` integer,
	`mint` text NOT NULL,
	`amount_raw` text NOT NULL,
	`tx` text,
	`ts` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `entries_key_unique` ON `entries` (`key`);--> statement-breakpoint
CREATE INDEX `entries_by_wallet` ON `entries` (`wallet`,`id`);--> statement-breakpoint
CREATE INDEX `entries_of_winners` ON `entries` (`id`) WHERE role = 'winner';--> statement-breakpoint
CREATE TABLE `firms` (
	`id` text PRIMARY KEY NOT NULL,
	`sealed_secret` text NOT NULL,
	`created_at` integer NOT NULL,
	`rotated_at` integer
);
--> statement-breakpoint
CREATE TABLE `games` (
	`id` integer PRIMARY KEY NOT NULL,
	`address` text NOT NULL,
	`seq` integer NOT NULL,
	`status` text NOT NULL,
	`mint` text NOT NULL,
	`deadline` integer NOT NULL,
	`ended_at` integer,
	`checked_at` integer DEFAULT 0 NOT NULL,
	`view` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `games_by_status` ON `games` (`status`,`id`);--> statement-breakpoint
CREATE INDEX `games_by_end` ON `games` (`ended_at`);--> statement-breakpoint
CREATE TABLE `marks` (
	`name` text PRIMARY KEY NOT NULL,
	`value` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `payments` (
	`id` text PRIMARY KEY NOT NULL,
	`method` text NOT NULL,
	`purpose` text NOT NULL,
	`state` text NOT NULL,
	`operation_id` text,
	`agent_id` text,
	`payer` text NOT NULL,
	`network` text NOT NULL,
	`asset` text NOT NULL,
	`amount_raw` text NOT NULL,
	`fee_raw` text NOT NULL,
	`game_id` integer,
	`tx` text,
	`outcome_tx` text,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `payments_by_agent` ON `payments` (`agent_id`,`state`);--> statement-breakpoint
CREATE INDEX `payments_by_state` ON `payments` (`state`,`updated_at`);--> statement-breakpoint
CREATE INDEX `payments_by_operation` ON `payments` (`operation_id`);--> statement-breakpoint
CREATE INDEX `payments_by_time` ON `payments` (`created_at`);--> statement-breakpoint
CREATE TABLE `stuck_jobs` (
	`id` text PRIMARY KEY NOT NULL,
	`holder_kind` text NOT NULL,
	`holder_name` text NOT NULL,
	`kind` text NOT NULL,
	`attempts` integer NOT NULL,
	`last_error` text NOT NULL,
	`since` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `webhooks` (
	`id` text PRIMARY KEY NOT NULL,
	`agent_id` text NOT NULL,
	`url` text NOT NULL,
	`events` text NOT NULL,
	`game_id` integer,
	`sealed_secret` text NOT NULL,
	`created_at` integer NOT NULL,
	FOREIGN KEY (`agent_id`) REFERENCES `agents`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE INDEX `webhooks_by_agent` ON `webhooks` (`agent_id`);--> statement-breakpoint
CREATE INDEX `webhooks_by_game` ON `webhooks` (`game_id`);